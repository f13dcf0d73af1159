// One LUN: a direct-access drive that runs commands, whatever transport they came by.

import type {Workspace} from '../../host/workspace.ts';
import type {Disk} from '../disk.ts';
import {
  Capacity10,
  Capacity16,
  type Command,
  FormatCapacities,
  fieldsOf,
  InquiryBlock,
  InquiryData,
  ModeHeader6,
  ModeHeader10,
  type Sense,
  SenseData,
  senses,
} from './commands.ts';
import {Sectors} from './sectors.ts';

export interface Slot {
  disk: Disk | null;
  readOnly?: boolean | undefined;
}

export interface Drive {
  commandSet: 'scsi' | 'ufi';
  removable: boolean;
}

/** What the device means to do with a command. Without any of these it has passed, and has no data. */
export interface Intent {
  failure?: Sense | undefined;
  send?: Buffer;
  /** `store` gives the reason if it fails. */
  receive?: {length: number; store(data: Buffer): Sense | undefined};
}

const [REMOVABLE, WRITE_PROTECTED, FIXED_FORMAT, FORMATTED_MEDIA] = [0x80, 0x80, 0x70, 2];
const [EVPD, BYTE_CHECK, PREVENT, START, LOAD_EJECT, SERVICE_ACTION] = [1, 2, 1, 1, 2, 0x1f];
const [READ_CAPACITY_16, NO_UNIT] = [0x10, 0x7f];
const mostBlocks = 0xffff;
const most32 = 0xffff_ffff;

export class LogicalUnit {
  readonly #drive: Drive;
  /** Undefined for the unit that answers in place of a LUN which the device lacks. */
  #slot: Slot | undefined;
  #workspace: Workspace | undefined;
  #sectors: Sectors | undefined;
  #sense: Sense | undefined;
  #attention: Sense | undefined;
  #isLocked = false;

  constructor(drive: Drive, slot?: Slot) {
    this.#drive = drive;
    this.#slot = slot;
  }

  /** Takes hold of the disk. */
  async powerOn(workspace: Workspace): Promise<void> {
    const disk = this.#slot?.disk;
    if (disk) this.#sectors = new Sectors(await disk.rawMedium(workspace));
    this.#workspace = workspace;
  }

  powerOff(): void {
    this.#release();
    this.reset();
    this.#workspace = undefined;
    this.#attention = undefined;
  }

  reset(): void {
    this.#sense = undefined;
    this.#isLocked = false;
  }

  eject(): void {
    this.#release();
    this.#slot = {disk: null};
    this.#attention = undefined;
  }

  /** If the disk is refused, the one that is in the drive stays. */
  async insert(slot: Slot & {disk: Disk}): Promise<void> {
    const medium = this.#workspace && (await slot.disk.rawMedium(this.#workspace));
    if (medium !== undefined && this.#workspace !== undefined) {
      if (slot.disk === this.#slot?.disk) this.#release();
      const sectors = new Sectors(medium);
      this.#release();
      this.#sectors = sectors;
      this.#attention = senses['medium-changed'];
    }
    this.#slot = slot;
  }

  /** Keeps the reason for REQUEST SENSE. */
  fail(sense: Sense): Intent {
    this.#sense = sense;
    return {failure: sense};
  }

  execute(command: Command): Intent {
    const sense = this.#sense;
    this.#sense = undefined;
    // These two work in any state, and do not fail for a unit attention (SAM-5).
    if (command.name === 'INQUIRY') return this.#inquiry(command);
    const standing = this.#slot === undefined ? senses['invalid-lun'] : this.#attention;
    if (command.name === 'REQUEST SENSE') {
      if (sense === undefined) this.#attention = undefined;
      const {key, asc = 0, ascq = 0}: Sense = sense ?? standing ?? senses['no-sense'];
      const additionalLength = SenseData.size - SenseData.offsetOf('commandSpecific');
      return allocated(
        command,
        SenseData.encode({responseCode: FIXED_FORMAT, key, asc, ascq, additionalLength}),
      );
    }
    this.#attention = undefined;
    return standing === undefined ? this.#onDrive(command) : this.fail(standing);
  }

  #inquiry({block}: Command): Intent {
    const {flags, page, length} = InquiryBlock.read(block, 0);
    if (flags & EVPD || page !== 0) return this.fail(senses['invalid-field']);
    const {removable, commandSet} = this.#drive;
    const data = InquiryData.encode({
      deviceType: this.#slot === undefined ? NO_UNIT : 0,
      removable: removable ? REMOVABLE : 0,
      ...(commandSet === 'ufi' ? {version: 0, responseFormat: 1} : {version: 2, responseFormat: 2}),
      additionalLength: InquiryData.size - InquiryData.offsetOf('flags'),
      vendor: 'efirig'.padEnd(8),
      product: 'Mass Storage'.padEnd(16),
      revision: '1.00',
    });
    return {send: data.subarray(0, length)};
  }

  /** The commands that need no medium. */
  #onDrive(command: Command): Intent {
    // In these six-byte blocks the byte of the length holds flags.
    const {length: flags} = fieldsOf(command);
    const deviceSpecific = this.#slot?.readOnly ? WRITE_PROTECTED : 0;
    switch (command.name) {
      case undefined:
        return this.fail(senses['invalid-command']);
      case 'SEND DIAGNOSTIC':
        return {};
      case 'MODE SENSE(6)':
        return allocated(command, ModeHeader6.encode({dataLength: ModeHeader6.size - 1, deviceSpecific}));
      case 'MODE SENSE(10)':
        return allocated(command, ModeHeader10.encode({dataLength: ModeHeader10.size - 2, deviceSpecific}));
      case 'PREVENT ALLOW MEDIUM REMOVAL':
        this.#isLocked = Boolean(flags & PREVENT);
        return {};
      case 'START STOP UNIT':
        if ((flags & (LOAD_EJECT | START)) !== LOAD_EJECT) return {};
        if (!this.#drive.removable) return this.fail(senses['invalid-field']);
        if (this.#isLocked) return this.fail(senses['removal-prevented']);
        this.eject();
        return {};
      default:
        return this.#sectors ? this.#onMedium(command, this.#sectors) : this.fail(senses['no-medium']);
    }
  }

  #onMedium(command: Command, sectors: Sectors): Intent {
    const {count, size: blockLength} = sectors;
    const {flags, lba, length} = fieldsOf(command);
    switch (command.name) {
      case 'TEST UNIT READY':
      case 'REZERO UNIT':
        return {};
      case 'READ CAPACITY(10)':
        return {send: Capacity10.encode({lastLba: Math.min(count - 1, most32), blockLength})};
      case 'READ CAPACITY(16)':
        if ((flags & SERVICE_ACTION) !== READ_CAPACITY_16) return this.fail(senses['invalid-field']);
        return allocated(command, Capacity16.encode({lastLba: count - 1, blockLength}));
      case 'READ FORMAT CAPACITIES': {
        const list = {listLength: 8, blocks: Math.min(count, most32), code: FORMATTED_MEDIA, blockLength};
        return allocated(command, FormatCapacities.encode(list));
      }
    }
    if (lba >= count || lba + length > count) return this.fail(senses['out-of-range']);
    if (length > mostBlocks || (command.name === 'VERIFY(10)' && flags & BYTE_CHECK))
      return this.fail(senses['invalid-field']);
    if (command.name?.startsWith('READ')) return {send: sectors.read(lba, length)};
    // What is left has nothing to do on a medium without heads, flaws or a cache.
    if (!command.name?.startsWith('WRITE')) return {};
    if (this.#slot?.readOnly) return this.fail(senses['write-protected']);
    const store = (data: Buffer): Sense | undefined => {
      // The medium may have been taken out since the command came.
      if (this.#sectors !== sectors) return this.fail(senses['no-medium']).failure;
      sectors.write(lba, data);
      return undefined;
    };
    return {receive: {length: length * blockLength, store}};
  }

  #release(): void {
    this.#sectors?.close();
    this.#sectors = undefined;
  }
}

const allocated = (command: Command, data: Buffer): Intent => ({
  send: data.subarray(0, fieldsOf(command).length),
});
