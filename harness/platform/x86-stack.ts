// All of a trace that is specific to x86: registers, calls, and the frames on the stack.
import {struct, u64} from '../../images/struct.ts';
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
  /** Whether its stack is one that can be read and walked: it is in 64-bit mode, and not in SMM. */
  canUnwind: boolean;
  isInSmm: boolean;
  /** As QEMU shows them. */
  lines: string[];
}

const RFLAGS_IF = 0x200n;

/** From QEMU's `RIP=0e5c` or edk2's `RIP  - 0E5C`. */
function register(text: string, name: string): bigint | undefined {
  const digits = new RegExp(`\\b[RE]${name}(?:=| +- )([\\da-f]{8,16})\\b`, 'i').exec(text)?.[1];
  return digits === undefined ? undefined : BigInt(`0x${digits}`);
}

export function registersIn(text: string): Registers | undefined {
  const [pc, sp, fp] = ['IP', 'SP', 'BP'].map(name => register(text, name));
  return pc === undefined ? undefined : {pc, sp: Number(sp ?? -1), fp: Number(fp ?? -1)};
}

export async function readCpu(qmp: Qmp): Promise<Cpu> {
  // QMP has no command of its own for this.
  const text = await qmp.execute<string>('human-monitor-command', {'command-line': 'info registers'});
  const registers = registersIn(text);
  if (registers === undefined) throw new Error(`QEMU shows no registers: ${text}`);
  const isInSmm = text.includes('SMM=1');
  return {
    ...registers,
    isHalted: text.includes('HLT=1'),
    takesInterrupts: ((register(text, 'FL') ?? 0n) & RFLAGS_IF) !== 0n,
    canUnwind: text.includes('RIP=') && !isInSmm,
    isInSmm,
    lines: text.split(/\r?\n/).filter(line => /^(?:[RE][A-Z]{2}|R\d+ ?|CR0)=/.test(line)),
  };
}

/** What a frame pointer points at. */
export const StackFrame = struct({callersFp: u64, returnAddress: u64});
/** The same in CpuExceptionHandlerLib's entry for all vectors: its own words, then the CPU's (SDM vol. 3, 6.14.2). */
export const InterruptFrame = struct({
  fp: u64,
  vector: u64,
  errorCode: u64,
  pc: u64,
  cs: u64,
  rflags: u64,
  sp: u64,
});

export const longestCall = 7;
const [CALL_RELATIVE, GROUP_5, CALL_INDIRECT] = [0xe8, 0xff, 2];

/** The call that `code` ends with, if any. A direct one has the distance from its end to its target. */
export function callAtEnd(code: Buffer): {distance?: number} | undefined {
  const end = code.length;
  // SDM vol. 2, 2.1.5: the length follows from ModR/M and SIB.
  for (let length = 2; length <= longestCall; length++) {
    const [opcode, modRm = 0, sib = 0] = code.subarray(end - length);
    if (opcode !== GROUP_5 || ((modRm >> 3) & 7) !== CALL_INDIRECT) continue;
    const [mod, rm] = [modRm >> 6, modRm & 7];
    const hasSib = mod !== 3 && rm === 4;
    const isAbsolute = mod === 0 && (hasSib ? sib & 7 : rm) === 5;
    const displacement = mod === 1 ? 1 : mod === 2 || isAbsolute ? 4 : 0;
    // In a direct call backwards, ff is part of the distance.
    if (length === 2 + Number(hasSib) + displacement && !isNearCall(code)) return {};
  }
  return code[end - 5] === CALL_RELATIVE ? {distance: code.readInt32LE(end - 4)} : undefined;
}

const isNearCall = (code: Buffer): boolean =>
  code.at(-5) === CALL_RELATIVE && Math.abs(code.readInt32LE(code.length - 4)) < 2 ** 24;

/** mov %rsp,%rbp, which GCC may put some instructions after the push %rbp. */
export const setFramePointer = Buffer.from([0x48, 0x89, 0xe5]);
export const prologue = Buffer.from([0x55, ...setFramePointer]);
export const [PUSH_FP, RETURN] = [0x55, 0xc3];
