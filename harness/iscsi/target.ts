// An iSCSI target with one disk, as a server on the lab's network.
import {z} from 'zod';
import {InputError} from '../base/errors.ts';
import {type Disk, diskSchema, withDiskKeys} from '../devices/disk.ts';
import {LogicalUnit} from '../devices/scsi/logical-unit.ts';
import {Workspace} from '../host/workspace.ts';
import {keys, validate} from '../input/validate.ts';
import {server} from '../net/address-plan.ts';
import {isNetwork, type Network, offerRootPath} from '../net/network.ts';
import {defaultLimits, lengthRange} from './negotiation.ts';
import {type IscsiCommand, type IscsiLogin, Session} from './session.ts';

export interface IscsiTargetOptions {
  /** LUN 0. */
  disk: Disk;
  readOnly?: boolean | undefined;
  /** By default iqn.2001-04.example.efirig:disk. */
  name?: string | undefined;
  port?: number | undefined;
  /** `false`: DHCP does not name this target. */
  offer?: boolean | undefined;
  /** The most that the target agrees to, in bytes. */
  maxBurstLength?: number | undefined;
  firstBurstLength?: number | undefined;
  maxRecvDataSegmentLength?: number | undefined;
  immediateData?: boolean | undefined;
}

export interface IscsiTarget {
  readonly name: string;
  /** As DHCP offers it and `sanboot` takes it, over IPv4. */
  readonly rootPath: string;
  /** One for each connection. */
  readonly logins: IscsiLogin[];
  /** The last 10,000 SCSI commands. */
  readonly commands: IscsiCommand[];
  /** Takes no more connections, and ends the offer. */
  close(): void;
}

const length = z.int().min(lengthRange.least).max(lengthRange.most).optional();
const flag = z.boolean().optional();
const shape = {
  readOnly: flag,
  name: z
    .string()
    .regex(/^(iqn|eui|naa)\.[\w.:-]{1,200}$/, 'expected an iSCSI name such as iqn.2001-04.example:disk')
    .optional(),
  port: z.int().min(1).max(0xffff).optional(),
  offer: flag,
  maxBurstLength: length,
  firstBurstLength: length,
  maxRecvDataSegmentLength: length,
  immediateData: flag,
};
const schema = keys({disk: diskSchema, ...shape});
export const iscsiYamlSchema = withDiskKeys(shape);

const drive = {commandSet: 'scsi', removable: false} as const;
const mostRecords = 10_000;

function keep<T>(records: T[], record: T): void {
  if (records.push(record) > mostRecords) records.shift();
}

export function iscsiTarget(lan: Network, options: IscsiTargetOptions): IscsiTarget {
  if (!isNetwork(lan)) throw new InputError('iscsiTarget(): expected network(...) first');
  const checked: IscsiTargetOptions = validate(schema, options, 'iscsiTarget()');
  const {disk, readOnly, name = 'iqn.2001-04.example.efirig:disk', port = 3260, offer = true} = checked;
  const limits = {
    maxBurstLength: checked.maxBurstLength ?? defaultLimits.maxBurstLength,
    firstBurstLength: checked.firstBurstLength ?? defaultLimits.firstBurstLength,
    maxRecvDataSegmentLength: checked.maxRecvDataSegmentLength ?? defaultLimits.maxRecvDataSegmentLength,
    immediateData: checked.immediateData ?? defaultLimits.immediateData,
  };
  const [present, absent] = [new LogicalUnit(drive, {disk, readOnly}), new LogicalUnit(drive)];
  const logins: IscsiLogin[] = [];
  const commands: IscsiCommand[] = [];
  let [sessions, openSessions] = [0, 0];
  let poweredOn: Promise<void> | undefined;

  // The disk is held only while there is a session, so that none is left open when the machine stops.
  const listener = lan.listen(port, async socket => {
    const login: IscsiLogin = {offered: {}, answered: {}, outcome: 'pending'};
    keep(logins, login);
    if (openSessions++ === 0) poweredOn = present.powerOn(Workspace.current);
    try {
      await poweredOn;
      await new Session(socket, {
        name,
        limits,
        login,
        handle: (sessions++ % 0xffff) + 1,
        unit: lun => (lun === 0 ? present : absent),
        record: command => keep(commands, command),
      }).serve();
    } finally {
      if (--openSessions === 0) present.powerOff();
    }
  });
  // RFC 4173, 5: the server, the protocol, the port, the LUN and the name.
  const pathAt = (host: string): string => `iscsi:${host}:6:${port}:0:${name}`;
  const withdraw = offer ? offerRootPath(lan, pathAt) : undefined;
  return {
    name,
    rootPath: pathAt(server.address),
    logins,
    commands,
    close() {
      listener.close();
      withdraw?.();
    },
  };
}
