// USB Mass Storage Class, Bulk-Only Transport 1.0.
import {bytes, struct, text, u8, u32} from '../../../images/struct.ts';
import {type Command, commandOf, senses, titleOf} from '../../devices/scsi/commands.ts';
import type {Intent} from '../../devices/scsi/logical-unit.ts';
import type {ControlRequest, Setup, UsbAnswer, UsbTransfer} from '../transfer.ts';
import type {CommandFault} from './command-faults.ts';
import {BULK_IN, BULK_OUT, CLASS_IN, CLASS_OUT, Target} from './target.ts';

const Cbw = struct({
  signature: text(4),
  tag: u32,
  dataTransferLength: u32,
  flags: u8,
  lun: u8,
  blockLength: u8,
  block: bytes(16),
});
const Csw = struct({signature: text(4), tag: u32, dataResidue: u32, status: u8});
const [PASSED, FAILED, PHASE_ERROR] = [0, 1, 2];
const DATA_IN = 0x80;
const [RESET, GET_MAX_LUN] = ['Bulk-Only Mass Storage Reset', 'Get Max LUN'];

interface Wrapper {
  tag: number;
  /** Of the data that the host expects to pass. */
  length: number;
  isIn: boolean;
  command: Command;
}

/** Undefined if it is not valid (6.2.1). */
function readWrapper(data: Buffer): Wrapper | undefined {
  if (data.length !== Cbw.size) return undefined;
  const {signature, tag, dataTransferLength: length, flags, lun, blockLength, block} = Cbw.read(data, 0);
  if (signature !== 'USBC') return undefined;
  return {
    tag,
    length,
    isIn: Boolean(flags & DATA_IN),
    command: commandOf(lun, block.subarray(0, blockLength)),
  };
}

function requestName({requestType, request}: Partial<Setup>): string | undefined {
  if (requestType === CLASS_OUT && request === 0xff) return RESET;
  return requestType === CLASS_IN && request === 0xfe ? GET_MAX_LUN : undefined;
}

export class BulkOnly extends Target {
  #dataName = '';
  /** The names of what this command has queued on the IN endpoint. */
  #queued: string[] = [];
  /** After a phase error no command is taken. A `wedged` device also keeps its endpoints halted (6.6.1). */
  #trouble: 'phase-error' | 'wedged' | undefined;

  nameOf(transfer: UsbTransfer): string | undefined {
    if (transfer.type === 'control') return requestName(transfer);
    const left = this.port.queued(BULK_IN);
    if (transfer.direction === 'in') return left === 0 ? 'CSW' : (this.#queued.at(-left) ?? this.#dataName);
    const hasStalledData = left > 0 && this.port.state?.halted.has(BULK_OUT);
    if (this.isReceiving || hasStalledData) return this.#dataName;
    const wrapper = readWrapper(transfer.data);
    return wrapper ? titleOf(wrapper.command) : 'invalid CBW';
  }

  onControl(request: ControlRequest): UsbAnswer | undefined {
    const name = requestName(request);
    if (name === undefined) return undefined;
    const {value, index, length} = request;
    if (value !== 0 || index !== 0 || length !== (name === RESET ? 0 : 1)) return 'stall';
    if (name === GET_MAX_LUN) return Buffer.of(this.units.length - 1);
    // The halts outlast it (3.1).
    this.onReset();
    return 'ok';
  }

  onHaltCleared(endpoint: number): void {
    if (this.#trouble === 'wedged' && (endpoint === BULK_IN || endpoint === BULK_OUT))
      this.port.halt(endpoint);
  }

  onOut(_: number, data: Buffer): UsbAnswer {
    if (this.acceptData(data)) return 'ok';
    const wrapper = readWrapper(data);
    // Nor is a CBW valid before the last command's CSW has been sent.
    if (wrapper === undefined || this.#trouble || this.port.queued(BULK_IN) > 0) return this.#wedge('ok');
    const fault = this.faults.strike(wrapper.command, wrapper.length > 0);
    if (fault?.action === 'stall-command') return this.#wedge('stall');
    this.abandon();
    this.#dataName = `${titleOf(wrapper.command)} data`;
    this.#run(wrapper, fault);
    return 'ok';
  }

  protected override abandon(): void {
    super.abandon();
    this.#queued = [];
    this.#trouble = undefined;
  }

  #wedge(answer: UsbAnswer): UsbAnswer {
    this.abandon();
    this.#trouble = 'wedged';
    this.port.halt(BULK_IN);
    this.port.halt(BULK_OUT);
    return answer;
  }

  /** The thirteen cases of 6.7. */
  #run(wrapper: Wrapper, fault: CommandFault | undefined): void {
    const {length, isIn, command} = wrapper;
    let intent: Intent = {};
    if (fault?.action === 'stall-data') intent = this.unit(command).fail(senses['data-phase-error']);
    else if (fault?.action !== 'phase-error') intent = this.execute(command, fault);
    const {send, receive, failure} = intent;
    const intended = send?.length ?? receive?.length ?? 0;
    const isPhaseError =
      fault?.action === 'phase-error' || intended > length || (intended > 0 && isIn !== (send !== undefined));
    const processed = isPhaseError ? 0 : Math.max(0, intended - (fault?.residue ?? 0));
    const status = isPhaseError ? PHASE_ERROR : failure ? FAILED : PASSED;

    if (length > 0 && isIn) {
      if (send !== undefined && processed > 0) this.#queue(send.subarray(0, processed), this.#dataName);
      if (processed < length) this.#queue('stall', processed > 0 ? 'CSW' : this.#dataName);
    } else if (length > 0 && fault?.action === 'stall-data') this.port.halt(BULK_OUT);
    else if (length > 0) {
      // Of the two ways that 6.7.3 allows, we take all of the data and drop what is not wanted.
      this.receive(length, data => {
        if (receive?.store(data.subarray(0, processed))) this.#report(wrapper, fault, FAILED, 0);
        else this.#report(wrapper, fault, status, processed);
      });
      return;
    }
    this.#report(wrapper, fault, status, processed);
  }

  #report({tag, length}: Wrapper, fault: CommandFault | undefined, status: number, processed: number): void {
    if (status === PHASE_ERROR) this.#trouble = 'phase-error';
    if (fault?.action === 'stall-status') this.#queue('stall', 'CSW');
    const csw = Csw.encode({
      signature: fault?.action === 'bad-signature' ? 'BAD!' : 'USBS',
      tag: fault?.action === 'bad-tag' ? ~tag >>> 0 : tag,
      dataResidue: length - processed,
      status,
    });
    this.#queue(csw, 'CSW');
  }

  #queue(answer: Buffer | 'stall', name: string): void {
    this.#queued.push(name);
    void this.port.send(BULK_IN, answer, name);
  }
}
