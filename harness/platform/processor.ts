// What a crash trace needs to know of a processor: its registers, its calls and the frames on its stack.
import type {Qmp} from '../qemu/qmp.ts';

export interface Registers {
  /** Exact also in an operating system, whose addresses do not fit a number. */
  pc: bigint;
  sp: number;
  fp: number;
}

export interface Cpu extends Registers {
  isHalted: boolean;
  takesInterrupts: boolean;
  /** Whether it is in a mode whose stack can be read and walked. */
  canUnwind: boolean;
  /** For the trace, on why not. */
  notes: string[];
  /** The registers as QEMU shows them. */
  lines: string[];
}

/** A return address that was found on the stack. */
export interface Return {
  /** Where on the stack. */
  slot: number;
  address: number;
  /** What the call before `address` went to, if it was a direct one. */
  target: number | undefined;
}

/** A stopped guest's stack, and the code around it. */
export interface StackView {
  read(address: number, size: number): Promise<Buffer>;
  isInImage(address: number): boolean;
  /** Whether the code around `pc` was compiled with frame pointers. */
  keepsFrames(pc: number): Promise<boolean>;
  returnAt(slot: number): Promise<Return | undefined>;
  returnsIn(start: number, end: number): Promise<Return[]>;
}

/** In bytes. Few functions have more code. */
export const largeFunction = 8192;

export interface Processor {
  readCpu(qmp: Qmp): Promise<Cpu>;
  /** From QEMU's list of registers, or edk2's in the report of an exception. */
  registersIn(text: string): Registers | undefined;
  /** In bytes. */
  longestCall: number;
  /** The call that `code` ends with, if any. A direct one has the distance from its end to its target. */
  callAtEnd(code: Buffer): {distance?: number} | undefined;
  /** Whether these instructions do nothing but put constants, or the values of other registers, into registers. */
  onlySetsRegisters(code: Buffer): boolean;
  /** The code with which a function sets up its frame. */
  prologue: Buffer;
  /** The caller of a function that has no frame of its own, or none yet, and so is missing from the chain of frames. */
  callerOfLeaf(at: Registers, stack: StackView): Promise<(Registers & {isGuess: boolean}) | undefined>;
  /** The registers of the interrupted code, if `frame`, the stack from `fp` up, looks like that of an interrupt's entry. */
  interruptedAt(frame: Buffer, fp: number): Registers | undefined;
  /** The types of ELF relocation that rewrite eight bytes. The others rewrite four. */
  wideRelocations: readonly number[];
  /** What binutils' programs for this processor are called on a host that has another. */
  toolPrefixes: readonly string[];
}
