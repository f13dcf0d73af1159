// What a crash trace needs to know of a processor: its registers, its calls and the frames on its stack.
import {struct, u64} from '../../images/struct.ts';
import type {Qmp} from '../qemu/qmp.ts';

export interface Registers {
  /** Exact also in an operating system, whose addresses do not fit a number. */
  pc: bigint;
  sp: number;
  fp: number;
  /** The register into which a call puts its return address, if the processor has one. */
  link?: number;
}

/** The state in which an exception was taken. */
export interface Fault extends Registers {
  /** The registers, for a reader. */
  lines: string[];
  /** What went wrong, where the first lines of the firmware's report may not say so. */
  notes: string[];
  /** The address whose access has caused it, if one has. */
  accessed: number | undefined;
}

export interface Cpu extends Registers {
  isHalted: boolean;
  takesInterrupts: boolean;
  /** Whether it has just taken an interrupt, and nothing that can be read says yet where it was. */
  isEnteringInterrupt?: boolean;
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

/** What a frame pointer points at. */
export const StackFrame = struct({callersFp: u64, returnAddress: u64});

export type ReadMemory = (address: number, size: number) => Promise<Buffer>;

/** A stopped guest's stack, and the code around it. */
export interface StackView {
  /** The stack from `address` up. Empty if that is not on the stack. */
  from(address: number): Buffer;
  read: ReadMemory;
  isInImage(address: number): boolean;
  /** Whether the code around `pc` was compiled with frame pointers. */
  keepsFrames(pc: number): Promise<boolean>;
  /** The call that returns to `address`, if one does. */
  callBefore(address: number): Promise<Omit<Return, 'slot'> | undefined>;
  returnAt(slot: number): Promise<Return | undefined>;
  returnsIn(start: number, end: number): Promise<Return[]>;
}

/** In bytes. Few functions have more code. */
export const largeFunction = 8192;

export interface Processor {
  readCpu(qmp: Qmp): Promise<Cpu>;
  /** From QEMU's list of registers, or edk2's in the report of an exception. */
  registersIn(text: string): Registers | undefined;
  /** From the lines of edk2's report of an exception, and what the handler that has printed it has saved. */
  faultIn(report: readonly string[], handler: Registers, read: ReadMemory): Promise<Fault | undefined>;
  /** In bytes. */
  longestCall: number;
  /** The call that `code` ends with, if any. A direct one has the distance from its end to its target. */
  callAtEnd(code: Buffer): {distance?: number} | undefined;
  /** Whether these instructions do nothing but put constants, or the values of other registers, into registers. */
  onlySetsRegisters(code: Buffer): boolean;
  /** Whether `code` begins with the last part of a constant that takes several instructions, on a processor that has such. */
  completesConstant?(code: Buffer): boolean;
  /** The code with which a function sets up its frame. */
  prologue: Buffer;
  /** The caller of a function that has no frame of its own, or none yet, and so is missing from the chain of frames. */
  callerOfLeaf(at: Registers, stack: StackView): Promise<(Registers & {isGuess: boolean}) | undefined>;
  /** The registers of the interrupted code, if `at` is in the entry of an interrupt's handler. */
  interruptedAt(at: Registers, stack: StackView): Promise<Registers | undefined>;
  /** The types of ELF relocation that rewrite eight bytes. The others rewrite four. */
  wideRelocations: readonly number[];
  /** What binutils' programs and gdb for this processor are called on a host that has another. */
  toolPrefixes: readonly string[];
  /** As gdb's `set architecture` has it. */
  gdbName: string;
}
