// The file that QEMU maps into the guest as the probe's mailbox. guest/probe/mailbox.h declares the same layout.
import {closeSync, ftruncateSync, openSync, readSync, writeSync, writevSync} from 'node:fs';
import {bytes, struct, u64} from '../../../images/struct.ts';

export const deepest = 16;
export const mostArguments = 16;
/** The most that one request carries in each direction. */
export const dataSize = 0x10000;
export const thunkCount = 2048;
export const thunkSize = 8;
export const mostDrivers = 256;
const driverLogSize = 0xf000;
/** QEMU wants a whole number of 2 MiB pages. */
export const mailboxSize = 2 * 2 ** 20;
/** The end of the mailbox, which the probe leaves to another program in the guest. */
export const spareSize = 0x4000;

export const reasons = {early: 1, readyToBoot: 2, chained: 3, visit: 4, firstThunk: 0x100} as const;
export const commands = {call: 1, callIndirect: 2, leave: 3} as const;
export const bells = {entered: 0x40, done: 0x80, tooDeep: 0xfe, hello: 0xff} as const;

const word = 8;
const Span = struct({address: u64, size: u64});
const Header = struct({
  depth: u64,
  sleeping: u64,
  attention: u64,
  connections: u64,
  resetWasCalled: u64,
  resetStatus: bytes(word),
  enter: u64,
  imageHandle: u64,
  systemTable: u64,
  thunks: u64,
  tick: u64,
  timerSwitches: u64,
  scratch: u64,
  givenDrivers: u64,
  driverLogUsed: u64,
});
const Slot = struct({
  command: u64,
  reason: u64,
  timersRun: u64,
  function: u64,
  result: bytes(word),
  in: Span,
  out: Span,
  arguments: bytes(mostArguments * word),
});

export type MailboxHeader = ReturnType<typeof Header.read>;
export type SlotValues = ReturnType<typeof Slot.read>;

const slotAt = (depth: number): number => Header.size + driverLogSize + depth * (Slot.size + dataSize);

export class Mailbox {
  readonly #fd: number;

  constructor(path: string) {
    this.#fd = openSync(path, 'w+');
    ftruncateSync(this.#fd, mailboxSize);
  }

  get header(): MailboxHeader {
    return Header.read(this.#read(0, Header.size), 0);
  }

  get driverLog(): Buffer {
    return this.#read(Header.size, Math.min(this.header.driverLogUsed, driverLogSize));
  }

  set attention(wanted: boolean) {
    writeSync(this.#fd, Buffer.of(Number(wanted)), 0, 1, Header.offsetOf('attention'));
  }

  /** The status that ResetSystem() was given, if it has been called since the last look. */
  takeResetStatus(): bigint | undefined {
    const {resetWasCalled, resetStatus} = this.header;
    writeSync(this.#fd, Buffer.of(0), 0, 1, Header.offsetOf('resetWasCalled'));
    return resetWasCalled ? resetStatus.readBigUInt64LE() : undefined;
  }

  slot(depth: number, dataLength = 0): SlotValues & {data: Buffer} {
    const all = this.#read(slotAt(depth), Slot.size + dataLength);
    return {...Slot.read(all, 0), data: all.subarray(Slot.size)};
  }

  /** The command goes last and alone, since the guest acts as soon as it sees one. */
  post(depth: number, command: number, values: Partial<SlotValues>, data: Buffer = Buffer.alloc(0)): void {
    writevSync(this.#fd, [Slot.encode(values), data], slotAt(depth));
    writeSync(this.#fd, Buffer.of(command), 0, 1, slotAt(depth) + Slot.offsetOf('command'));
  }

  readSpare(offset: number, length: number): Buffer {
    return this.#read(mailboxSize - spareSize + offset, length);
  }

  writeSpare(offset: number, content: Buffer): void {
    writeSync(this.#fd, content, 0, content.length, mailboxSize - spareSize + offset);
  }

  /** The part that is in use. */
  save(): Buffer {
    return this.#read(0, slotAt(this.header.depth));
  }

  load(saved: Buffer): void {
    writeSync(this.#fd, saved, 0, saved.length, 0);
  }

  close(): void {
    closeSync(this.#fd);
  }

  #read(position: number, length: number): Buffer {
    const buffer = Buffer.allocUnsafe(length);
    readSync(this.#fd, buffer, 0, length, position);
    return buffer;
  }
}
