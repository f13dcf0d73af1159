// What the mass storage transports, Bulk-Only and CBI, share: the logical units, injected SCSI faults and the endpoints.
import type {Attachment, Site} from '../../devices/device.ts';
import type {Command} from '../../devices/scsi/commands.ts';
import {type Drive, type Intent, LogicalUnit, type Slot} from '../../devices/scsi/logical-unit.ts';
import type {Behaviour, Port} from '../behaviour.ts';
import {type CommandFault, CommandFaults, senseOf} from './command-faults.ts';

export const [BULK_IN, BULK_OUT, INTERRUPT_IN] = [0x81, 0x02, 0x83];
/** Values of bmRequestType, for a class request to an interface. */
export const [CLASS_OUT, CLASS_IN] = [0x21, 0xa1];

export abstract class Target implements Behaviour {
  readonly units: LogicalUnit[];
  readonly faults = new CommandFaults();
  protected readonly port: Port;
  protected readonly drive: Drive;
  /** Answers the commands to a LUN that does not exist. */
  readonly #absent: LogicalUnit;
  #incoming: {missing: number; pieces: Buffer[]; done(data: Buffer): void} | undefined;

  constructor(port: Port, drive: Drive, slots: readonly Slot[]) {
    this.port = port;
    this.drive = drive;
    this.units = slots.map(slot => new LogicalUnit(drive, slot));
    this.#absent = new LogicalUnit(drive);
  }

  async attach({workspace}: Site): Promise<Pick<Attachment, 'close'>> {
    const close = async (): Promise<void> => {
      for (const unit of this.units) unit.powerOff();
    };
    this.onReset();
    try {
      for (const unit of this.units) await unit.powerOn(workspace);
    } catch (error) {
      await close();
      throw error;
    }
    return {close};
  }

  /** Serves both a reset of the USB port and the mass storage class's own reset request. */
  onReset(): void {
    this.abandon();
    this.faults.reset();
    for (const unit of this.units) unit.reset();
  }

  /** The guest has chosen a configuration or an alternate setting. */
  onSelect(): void {
    this.abandon();
  }

  /** Drops the command that is under way. */
  protected abandon(): void {
    this.#incoming = undefined;
    this.port.flush(BULK_IN);
  }

  protected unit({lun}: Command): LogicalUnit {
    return this.units[lun] ?? this.#absent;
  }

  /** Gives the data phase and the status that the command calls for. */
  protected execute(command: Command, fault: CommandFault | undefined): Intent {
    const unit = this.unit(command);
    return fault?.action === 'sense' ? unit.fail(senseOf(fault)) : unit.execute(command);
  }

  protected get isReceiving(): boolean {
    return this.#incoming !== undefined;
  }

  /** Begins a data phase from the guest. */
  protected receive(length: number, done: (data: Buffer) => void): void {
    this.#incoming = {missing: length, pieces: [], done};
  }

  /** Adds data from the guest to the data phase. Gives false if none was due. */
  protected acceptData(data: Buffer): boolean {
    const incoming = this.#incoming;
    if (incoming === undefined) return false;
    incoming.pieces.push(data.subarray(0, incoming.missing));
    incoming.missing -= data.length;
    if (incoming.missing > 0) return true;
    this.#incoming = undefined;
    incoming.done(Buffer.concat(incoming.pieces));
    return true;
  }
}
