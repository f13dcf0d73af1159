// USB Mass Storage Class, Control/Bulk/Interrupt Transport 1.1, with and without the interrupt endpoint.

import {type Command, commandOf, type Sense, titleOf} from '../../devices/scsi/commands.ts';
import type {ControlRequest, Setup, UsbAnswer, UsbTransfer} from '../transfer.ts';
import {BULK_IN, BULK_OUT, CLASS_OUT, INTERRUPT_IN, Target} from './target.ts';

/** How a Command Block Reset begins (2.2). */
const resetBlock = Buffer.of(0x1d, 0x04, 0xff, 0xff);

/** Accept Device-Specific Command. */
const isAdsc = ({requestType, request}: Partial<Setup>): boolean =>
  requestType === CLASS_OUT && request === 0;
const isReset = (block: Buffer): boolean => resetBlock.equals(block.subarray(0, resetBlock.length));
/** With no wrapper, the LUN is in the block (UFI 1.0). */
const readCommand = (block: Buffer): Command => commandOf((block[1] ?? 0) >> 5, block);

function dataEndpoint({name = 'TEST UNIT READY'}: Command): number | undefined {
  if (name.startsWith('WRITE')) return BULK_OUT;
  return /^READ|INQUIRY|SENSE/.test(name) ? BULK_IN : undefined;
}

export class Cbi extends Target {
  #dataName: string | undefined;

  nameOf(transfer: UsbTransfer): string | undefined {
    if (transfer.type !== 'control') return this.#dataName;
    if (!isAdsc(transfer)) return undefined;
    return isReset(transfer.data) ? 'Command Block Reset' : titleOf(readCommand(transfer.data));
  }

  onControl(request: ControlRequest): UsbAnswer | undefined {
    if (!isAdsc(request)) return undefined;
    if (request.value !== 0 || request.index !== 0) return 'stall';
    if (isReset(request.data)) {
      this.onReset();
      return this.#complete(undefined);
    }
    this.abandon();
    const command = readCommand(request.data);
    const endpoint = dataEndpoint(command);
    this.#dataName = `${titleOf(command)} data`;
    const {failure, send, receive} = this.execute(
      command,
      this.faults.strike(command, endpoint !== undefined),
    );
    // A device fails a command by stalling its request or its data. Without the interrupt endpoint only the
    // first works for every command, and of an unknown one we cannot tell which way the data would go.
    if (failure && (!this.#hasInterrupt || command.name === undefined)) return 'stall';
    if (failure && endpoint !== undefined) this.port.halt(endpoint);
    if (send?.length) void this.port.send(BULK_IN, send, this.#dataName);
    if (!receive?.length) return this.#complete(failure);
    this.receive(receive.length, data => {
      const late = receive.store(data);
      if (late) this.port.halt(BULK_OUT);
      this.#complete(late);
    });
    return 'ok';
  }

  onOut(_: number, data: Buffer): UsbAnswer {
    return this.acceptData(data) && !this.port.state?.halted.has(BULK_OUT) ? 'ok' : 'stall';
  }

  protected override abandon(): void {
    super.abandon();
    this.port.flush(INTERRUPT_IN);
  }

  get #hasInterrupt(): boolean {
    return this.port.state?.endpoint(INTERRUPT_IN) !== undefined;
  }

  /** The interrupt data block holds the sense code for UFI, and else pass or fail. */
  #complete(failure: Sense | undefined): 'ok' {
    const block =
      this.drive.commandSet === 'ufi'
        ? Buffer.of(failure?.asc ?? 0, failure?.ascq ?? 0)
        : Buffer.of(0, failure ? 1 : 0);
    if (this.#hasInterrupt) void this.port.send(INTERRUPT_IN, block, 'Command Completion Interrupt');
    return 'ok';
  }
}
