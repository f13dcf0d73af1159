// The registers, calls and stack frames of x86-64.

import {struct, u64} from '../../images/struct.ts';
import {monitorOf} from '../qemu/monitor.ts';
import type {Qmp} from '../qemu/qmp.ts';
import {
  type Cpu,
  type Fault,
  largeFunction,
  type Processor,
  type Registers,
  type Return,
  type StackView,
} from './processor.ts';

const RFLAGS_IF = 0x200n;

/** From QEMU's `RIP=0e5c` or edk2's `RIP  - 0E5C`. */
function register(text: string, name: string): bigint | undefined {
  const digits = new RegExp(`\\b[RE]${name}(?:=| +- )([\\da-f]{8,16})\\b`, 'i').exec(text)?.[1];
  return digits === undefined ? undefined : BigInt(`0x${digits}`);
}

function registersIn(text: string): Registers | undefined {
  const [pc, sp, fp] = ['IP', 'SP', 'BP'].map(name => register(text, name));
  return pc === undefined ? undefined : {pc, sp: Number(sp ?? -1), fp: Number(fp ?? -1)};
}

async function faultIn(report: readonly string[]): Promise<Fault | undefined> {
  const text = report.join('\n');
  const registers = registersIn(text);
  const address = /#PF[\s\S]*\bCR2 +- (\w+)/.exec(text)?.[1];
  const accessed = address === undefined ? undefined : Number.parseInt(address, 16);
  return registers && {...registers, lines: [...report], notes: [], accessed};
}

async function readCpu(qmp: Qmp): Promise<Cpu> {
  const text = await monitorOf(qmp)('info registers');
  const registers = registersIn(text);
  if (registers === undefined) throw new Error(`QEMU shows no registers: ${text}`);
  const isInSmm = text.includes('SMM=1');
  return {
    ...registers,
    isHalted: text.includes('HLT=1'),
    takesInterrupts: ((register(text, 'FL') ?? 0n) & RFLAGS_IF) !== 0n,
    canUnwind: text.includes('RIP=') && !isInSmm,
    notes: isInSmm ? ['The CPU is in SMM, whose memory is hidden.'] : [],
    lines: text.split(/\r?\n/).filter(line => /^(?:[RE][A-Z]{2}|R\d+ ?|CR0)=/.test(line)),
  };
}

/** What the frame pointer points at in CpuExceptionHandlerLib's entry: its own words, then the CPU's (SDM vol. 3, 6.14.2). */
const InterruptFrame = struct({
  fp: u64,
  vector: u64,
  errorCode: u64,
  pc: u64,
  cs: u64,
  rflags: u64,
  sp: u64,
});

async function interruptedAt(
  {sp: top, fp: handlersFp}: Registers,
  stack: StackView,
): Promise<Registers | undefined> {
  const frame = stack.from(handlersFp);
  if (handlersFp < top || frame.length < InterruptFrame.size) return undefined;
  const {vector, cs, pc, sp, fp} = InterruptFrame.read(frame, 0);
  return vector < 256 && cs < 256 && sp > handlersFp ? {pc: BigInt(pc), sp, fp} : undefined;
}

/** In hex (SDM vol. 2, appendix A). A first byte of 4x is a prefix that widens the operand or names another register. */
const registerSetters = [
  '4[89]b[89a-f].{16}', // mov $constant, with 64 bits
  '(41)?b[89a-f].{8}', // with 32 bits
  '4[89]c7c[0-7].{8}', // with 32 bits that are extended
  '(4[01])?b[0-7]..', // with 8 bits
  '(4.)?83c[89a-f]ff', // or $-1
  '(4.)?(31|88|89)[c-f].', // xor and mov between registers
];
const registerSetting = new RegExp(`^(${registerSetters.join('|')})+$`);

const longestCall = 7;
const [CALL_RELATIVE, GROUP_5, CALL_INDIRECT] = [0xe8, 0xff, 2];

function callAtEnd(code: Buffer): {distance?: number} | undefined {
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
const setFramePointer = Buffer.from([0x48, 0x89, 0xe5]);
const [PUSH_FP, RETURN] = [0x55, 0xc3];

/** A call pushes its return address, so that is at or near the top of the stack. */
async function callerOfLeaf(
  {pc: exact, sp, fp}: Registers,
  stack: StackView,
): ReturnType<Processor['callerOfLeaf']> {
  const pc = Number(exact);
  const from = ({slot, address}: Return, isGuess: boolean) => ({
    pc: BigInt(address),
    sp: slot + u64.size,
    fp,
    isGuess,
  });
  const top = await stack.returnAt(sp);
  // A call through a bad pointer has pushed its return address and no more.
  if (!stack.isInImage(pc)) return top && from(top, false);
  const code = await stack.read(pc - largeFunction, largeFunction + 1);
  if (top && (code.at(-1) === RETURN || (code.at(-1) === PUSH_FP && top.target === undefined)))
    return from(top, false);
  // How far back the nearest code is that sets up a frame. A call to anywhere after that went to a function without one.
  const sinceFrame = largeFunction - code.subarray(0, -1).lastIndexOf(setFramePointer);
  const pushed = await stack.returnsIn(sp, Math.min(fp > sp ? fp : Infinity, sp + 16 * u64.size));
  const direct = pushed.find(({target = Infinity}) => target <= pc && pc - target < sinceFrame);
  if (direct) return from(direct, !(await stack.keepsFrames(pc)));
  const hasFrame = sinceFrame < largeFunction - code.subarray(0, -1).lastIndexOf(RETURN);
  if (top === undefined || hasFrame) return undefined;
  // The RET in between may be an early one of the same function. The call that made the newest frame then went there.
  const target = (await stack.returnAt(fp + u64.size))?.target ?? Infinity;
  return target <= pc - sinceFrame && pc - sinceFrame - target < 32 ? undefined : from(top, true);
}

const [R_X86_64_64, R_X86_64_RELATIVE] = [1, 8];

export const processor: Processor = {
  readCpu,
  registersIn,
  faultIn,
  longestCall,
  callAtEnd,
  onlySetsRegisters: code => code.length <= 32 && registerSetting.test(code.toString('hex')),
  prologue: Buffer.from([PUSH_FP, ...setFramePointer]),
  callerOfLeaf,
  interruptedAt,
  wideRelocations: [R_X86_64_64, R_X86_64_RELATIVE],
  toolPrefixes: ['x86_64-linux-gnu-', 'x86_64-elf-'],
  gdbName: 'i386:x86-64',
};
