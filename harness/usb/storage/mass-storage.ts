// A USB disk written in TypeScript.

import {z} from 'zod';
import {InputError} from '../../base/errors.ts';
import {Disk, diskKeys, diskSchema, makeDisk, withDiskKeys} from '../../devices/disk.ts';
import type {Drive, LogicalUnit, Slot} from '../../devices/scsi/logical-unit.ts';
import {byKind} from '../../input/by-kind.ts';
import type {ArmedFault} from '../../input/faults.ts';
import {keys, oneOf, validate} from '../../input/validate.ts';
import type {Port} from '../behaviour.ts';
import type {Description, EndpointDescription} from '../description.ts';
import type {UsbFault} from '../faults.ts';
import {UsbDevice, type UsbOptions, usbOptionsShape} from '../usb-device.ts';
import {BulkOnly} from './bulk-only.ts';
import {Cbi} from './cbi.ts';
import {
  type CommandFault,
  isCommandFault,
  type StorageFault,
  storageFaultSchema,
  whenOf,
} from './command-faults.ts';
import {BULK_IN, BULK_OUT, INTERRUPT_IN, type Target} from './target.ts';

const MASS_STORAGE = 0x08;
const subclasses = {ufi: 0x04, scsi: 0x06};
const transports = {
  'bulk-only': {protocol: 0x50, mostLuns: 16, commandSet: 'scsi', Transport: BulkOnly},
  cbi: {protocol: 0x00, mostLuns: 8, commandSet: 'ufi', Transport: Cbi},
  cb: {protocol: 0x01, mostLuns: 8, commandSet: 'ufi', Transport: Cbi},
} as const;
type TransportName = keyof typeof transports;

export interface UsbMassStorageOptions extends Omit<UsbOptions, 'faults'> {
  /** Null is an empty drive. */
  disk?: Disk | null | undefined;
  /** Instead of `disk`: one for each LUN. */
  disks?: readonly (Disk | null | Slot)[] | undefined;
  transport?: TransportName | undefined;
  /** By default SCSI on Bulk-Only, and UFI on the others. */
  commandSet?: Drive['commandSet'] | undefined;
  readOnly?: boolean | undefined;
  /** By default only if a drive starts empty. */
  removable?: boolean | undefined;
  faults?: readonly StorageFault[] | undefined;
}

const flag = z.boolean().optional();
const shape = {
  ...usbOptionsShape,
  speed: oneOf(['full', 'high', 'super']).optional(),
  transport: oneOf(['bulk-only', 'cbi', 'cb']).optional(),
  commandSet: oneOf(['scsi', 'ufi']).optional(),
  readOnly: flag,
  removable: flag,
  faults: z.array(storageFaultSchema).readonly().optional(),
};
const isSlot = (value: unknown): value is Slot =>
  typeof value === 'object' && value !== null && !(value instanceof Disk);
const slotSchema = keys({disk: diskSchema.nullable(), readOnly: flag});
const schema = keys({
  disk: diskSchema.nullish(),
  disks: z
    .array(byKind(each => (isSlot(each) ? slotSchema : diskSchema.nullable())))
    .min(1)
    .optional(),
  ...shape,
});
const lunShape = {lun: z.int().min(0).optional()};

function describe(transport: TransportName, {commandSet}: Drive): Description {
  const endpoints: EndpointDescription[] = [
    {address: BULK_IN, type: 'bulk'},
    {address: BULK_OUT, type: 'bulk'},
  ];
  if (transport === 'cbi')
    endpoints.push({address: INTERRUPT_IN, type: 'interrupt', maxPacketSize: 2, interval: 1});
  const {protocol} = transports[transport];
  return {
    manufacturer: 'efirig',
    product: 'Mass Storage',
    // Bulk-Only Transport 1.0 demands twelve hexadecimal digits.
    serialNumber: '000000000001',
    interfaces: [{class: MASS_STORAGE, subclass: subclasses[commandSet], protocol, endpoints}],
  };
}

function checkFault(fault: CommandFault, transport: TransportName, luns: number): void {
  const {action} = fault;
  const {lun = 0} = whenOf(fault) as {lun?: number};
  if (transport !== 'bulk-only' && action !== 'sense') {
    throw new InputError(
      `usb-mass-storage: the action "${action}" is for the transport "bulk-only". On "${transport}" use "sense", or a fault of a transfer.`,
    );
  }
  if (lun >= luns) throw noSuchLun(lun, luns);
}

const noSuchLun = (lun: number, luns: number): InputError =>
  new InputError(`usb-mass-storage: there is no LUN ${lun}; the last is ${luns - 1}. List more "disks".`);

export class UsbMassStorage extends UsbDevice<Target> {
  readonly #transport: TransportName;
  readonly #readOnly: boolean | undefined;
  readonly #drive: Drive;

  /** @internal */
  constructor(options: UsbMassStorageOptions) {
    const {disk, disks, transport = 'bulk-only', readOnly, faults = []} = options;
    if ((disk === undefined) === (disks === undefined))
      throw new InputError('usb-mass-storage: give either "disk" or "disks". An empty drive is null.');
    const slots = (disks ?? [disk ?? null]).map(each => ({
      readOnly,
      ...(isSlot(each) ? each : {disk: each}),
    }));
    const {mostLuns, commandSet, Transport} = transports[transport];
    if (slots.length > mostLuns)
      throw new InputError(
        `usb-mass-storage: "${transport}" has up to ${mostLuns} LUNs, not ${slots.length}.`,
      );
    const drive = {
      commandSet: options.commandSet ?? commandSet,
      removable: options.removable ?? slots.some(slot => slot.disk === null),
    };
    const ofCommands = faults.filter(isCommandFault);
    for (const fault of ofCommands) checkFault(fault, transport, slots.length);
    const create = (port: Port): Target => {
      const target = new Transport(port, drive, slots);
      for (const fault of ofCommands) target.faults.add(fault);
      return target;
    };
    const bootLun = Math.max(
      slots.findIndex(slot => slot.disk !== null),
      0,
    );
    super(
      {
        type: 'usb-mass-storage',
        disk: slots[bootLun]?.disk ?? undefined,
        lun: slots.length > 1 ? bootLun : undefined,
        speeds: ['high', 'full'],
        describe: () => describe(transport, drive),
        create,
      },
      {...options, faults: faults.filter((fault): fault is UsbFault => !isCommandFault(fault))},
    );
    this.#transport = transport;
    this.#readOnly = readOnly;
    this.#drive = drive;
  }

  /** Arms a fault of a command or of a transfer from now on. */
  override fault(fault: StorageFault): ArmedFault {
    validate(storageFaultSchema, fault, 'fault()');
    if (!isCommandFault(fault)) return super.fault(fault);
    checkFault(fault, this.#transport, this.behaviour.units.length);
    return this.behaviour.faults.add(fault);
  }

  /** Takes the disk out, even if the guest has locked the drive. */
  eject(options: {lun?: number | undefined} = {}): void {
    this.#removable(validate(keys(lunShape), options, 'eject()').lun).eject();
  }

  /** Puts a disk in, in place of any that is there. */
  async insert(
    disk: Disk,
    options: {lun?: number | undefined; readOnly?: boolean | undefined} = {},
  ): Promise<void> {
    validate(diskSchema, disk, 'insert()');
    const {lun, readOnly} = validate(keys({...lunShape, readOnly: flag}), options, 'insert()');
    await this.#removable(lun).insert({disk, readOnly: readOnly ?? this.#readOnly});
  }

  #removable(lun = 0): LogicalUnit {
    if (!this.#drive.removable)
      throw new InputError('usb-mass-storage: its disks are fixed. Give it "removable: true".');
    const {units} = this.behaviour;
    const unit = units[lun];
    if (unit === undefined) throw noSuchLun(lun, units.length);
    return unit;
  }
}

/** A stick, floppy drive or card reader that can misbehave. */
export function usbMassStorage(options: UsbMassStorageOptions): UsbMassStorage {
  validate(schema, options, 'usbMassStorage()');
  return new UsbMassStorage(options);
}

/** For YAML, where a disk is given by its keys: beside the device's own, or in each item of `disks`. */
export const usbMassStorageType = {
  schema: withDiskKeys({
    disks: z
      .array(withDiskKeys({readOnly: flag}).nullable())
      .min(1)
      .optional(),
    ...shape,
  }).superRefine((options, context) => {
    const clash = options.disks !== undefined && diskKeys.find(key => key in options);
    if (clash)
      context.addIssue({code: 'custom', path: [clash], message: `put "${clash}" in an item of "disks"`});
  }),
  create({disks, ...options}: Record<string, unknown>): UsbMassStorage {
    if (!Array.isArray(disks)) return usbMassStorage(makeDisk(options));
    return usbMassStorage({...options, disks: disks.map(each => each && makeDisk(each))});
  },
};
