// The registers, calls and stack frames of AArch64.
import {type Monitor, monitorOf} from '../qemu/monitor.ts';
import type {Qmp} from '../qemu/qmp.ts';
import {interruptedAt, savedFault} from './aarch64-exceptions.ts';
import {
  type Cpu,
  largeFunction,
  type Processor,
  type Registers,
  StackFrame,
  type StackView,
} from './processor.ts';

const instructionSize = 4;
const WFI = 0xd503_207f;
const [PSTATE_I, PSTATE_DAIF] = [0x80n, 0x3c0n];
/** The table of exception vectors has four groups of this size, each with one for IRQ (Arm ARM, VBAR_ELx). */
const [vectorGroup, irqVector] = [0x200n, 0x80n];

/** From QEMU's `PC=0e5c` or edk2's `ELR 0x0E5C`. */
function register(text: string, names: string): bigint | undefined {
  const digits = new RegExp(`\\b(?:${names})(?:=| 0x)([\\da-f]{8,16})\\b`, 'i').exec(text)?.[1];
  return digits === undefined ? undefined : BigInt(`0x${digits}`);
}

function registersIn(text: string): Registers | undefined {
  const pc = register(text, 'ELR') ?? register(text, 'PC|Exception at');
  const value = (names: string): number => Number(register(text, names) ?? -1);
  return pc === undefined ? undefined : {pc, sp: value('SP'), fp: value('X29|FP'), link: value('X30|LR')};
}

/** QEMU does not say whether this processor is halted, but one that is stands just after a WFI. */
export async function haltedAt(monitor: Monitor): Promise<number | undefined> {
  const pc = registersIn(await monitor('info registers'))?.pc;
  if (pc === undefined || pc === 0n) return undefined;
  const before = await monitor(`x /1wx 0x${(pc - BigInt(instructionSize)).toString(16)}`);
  return Number(/: (0x\w+)/.exec(before)?.[1]) === WFI ? Number(pc) : undefined;
}

/**
 * Whether the processor stands at the vector for its own synchronous exceptions, and has no instruction there. It then
 * takes that exception again without end, where x86 would have a triple fault.
 */
export async function isInExceptionLoop(monitor: Monitor): Promise<boolean> {
  const text = await monitor('info registers');
  const pc = registersIn(text)?.pc ?? 0n;
  const isMasked = ((register(text, 'PSTATE') ?? 0n) & PSTATE_DAIF) === PSTATE_DAIF;
  if (!isMasked || pc % (4n * vectorGroup) !== vectorGroup) return false;
  // Unmapped memory gives no word at all. Neither zeros nor erased flash is an instruction.
  const [, word = '0'] = /: (0x\w+)/.exec(await monitor(`x /1wx 0x${pc.toString(16)}`)) ?? [];
  return [0, 0xffff_ffff].includes(Number(word));
}

async function readCpu(qmp: Qmp): Promise<Cpu> {
  const monitor = monitorOf(qmp);
  const text = await monitor('info registers');
  const registers = registersIn(text);
  if (registers === undefined) throw new Error(`QEMU shows no registers: ${text}`);
  const state = register(text, 'PSTATE') ?? 0n;
  return {
    ...registers,
    isHalted: (await haltedAt(monitor)) !== undefined,
    takesInterrupts: (state & PSTATE_I) === 0n,
    // QEMU often stops there, and does not show ELR.
    isEnteringInterrupt: (state & PSTATE_DAIF) === PSTATE_DAIF && registers.pc % vectorGroup === irqVector,
    canUnwind: true,
    notes: [],
    lines: text.split(/\r?\n/).filter(line => /^(?: PC|X\d\d|PSTATE)=/.test(line)),
  };
}

/** Each kind of instruction as a mask, and the bits that it has under that mask (Arm ARM, C4.1). */
const encodings = {
  directCall: [0xfc00_0000, 0x9400_0000], // bl
  indirectCall: [0xffff_fc1f, 0xd63f_0000], // blr
  return: [0xffff_f01f, 0xd65f_0000], // ret
  jump: [0xfc00_0000, 0x1400_0000], // b
  indirectJump: [0xffff_fc1f, 0xd61f_0000], // br
  jumpOnFlags: [0xff00_0010, 0x5400_0000], // b.eq and the like
  jumpOnZero: [0x7e00_0000, 0x3400_0000], // cbz, cbnz
  jumpOnBit: [0x7e00_0000, 0x3600_0000], // tbz, tbnz
  setFrame: [0xffc0_03ff, 0x9100_03fd], // add x29, sp, #n, of which mov x29, sp is one
  dropFrame: [0xfe40_7fff, 0xa840_7bfd], // ldp x29, x30, [sp]
  completeConstant: [0x7f80_0000, 0x7280_0000], // movk
  setConstant: [0x3f80_0000, 0x1280_0000], // movz, movn
  setBitPattern: [0x7f80_03e0, 0x3200_03e0], // orr with the zero register and a constant
  setAddress: [0x1f00_0000, 0x1000_0000], // adr, adrp
  copyRegister: [0x7fe0_ffe0, 0x2a00_03e0], // mov
} as const;
type Kind = keyof typeof encodings;
const kinds = Object.keys(encodings) as Kind[];

const kindOf = (instruction: number): Kind | undefined =>
  kinds.find(kind => (instruction & encodings[kind][0]) >>> 0 === encodings[kind][1]);

/** Where a branch has its distance, which counts instructions. */
const distanceFields: Partial<Record<Kind, {lowest: number; bits: number}>> = {
  directCall: {lowest: 0, bits: 26},
  jump: {lowest: 0, bits: 26},
  jumpOnFlags: {lowest: 5, bits: 19},
  jumpOnZero: {lowest: 5, bits: 19},
  jumpOnBit: {lowest: 5, bits: 14},
};

/** In bytes, from the branch to its target. */
function distanceOf(instruction: number): number | undefined {
  const kind = kindOf(instruction);
  const field = kind && distanceFields[kind];
  return field && ((instruction << (32 - field.lowest - field.bits)) >> (32 - field.bits)) * instructionSize;
}

function callAtEnd(code: Buffer): {distance?: number} | undefined {
  const instruction = code.readUInt32LE(code.length - instructionSize);
  const kind = kindOf(instruction);
  if (kind === 'directCall') return {distance: (distanceOf(instruction) ?? 0) - instructionSize};
  return kind === 'indirectCall' ? {} : undefined;
}

const instructionsIn = (code: Buffer): number[] =>
  Array.from({length: Math.floor(code.length / instructionSize)}, (_, index) =>
    code.readUInt32LE(index * instructionSize),
  );

const registerSetters: (Kind | undefined)[] = [
  'completeConstant',
  'setConstant',
  'setBitPattern',
  'setAddress',
  'copyRegister',
];

const onlySetsRegisters = (code: Buffer): boolean =>
  code.length > 0 &&
  code.length <= 32 &&
  instructionsIn(code).every(each => registerSetters.includes(kindOf(each)));

/**
 * Whether the function at `pc` has its frame now, by what it will do next. It needs one for a call, and drops it before
 * it returns. Undefined in a loop that has no way out.
 */
async function hasFrame(pc: number, stack: StackView): Promise<boolean | undefined> {
  // A Set's loop also visits what is added during it.
  const reachable = new Set([pc]);
  for (const address of reachable) {
    if (reachable.size > largeFunction / instructionSize) break;
    const instruction = (await stack.read(address, instructionSize)).readUInt32LE();
    const kind = kindOf(instruction);
    if (kind === 'directCall' || kind === 'indirectCall' || kind === 'dropFrame') return true;
    if (kind === 'return' || kind === 'setFrame') return false;
    const distance = distanceOf(instruction);
    if (distance !== undefined) reachable.add(address + distance);
    if (kind !== 'jump' && kind !== 'indirectJump') reachable.add(address + instructionSize);
  }
  return undefined;
}

/** A call puts its return address into the link register, where it stays until the function has a frame. */
async function callerOfLeaf(
  {pc: exact, sp, fp, link = -1}: Registers,
  stack: StackView,
): ReturnType<Processor['callerOfLeaf']> {
  const pc = Number(exact);
  const call = await stack.callBefore(link);
  if (call === undefined) return undefined;
  const caller = {pc: BigInt(link), sp, fp, isGuess: false};
  if (!stack.isInImage(pc)) return caller;
  const isFramed = await hasFrame(pc, stack);
  if (isFramed !== undefined) return isFramed ? undefined : caller;
  if ((await stack.returnAt(fp + StackFrame.offsetOf('returnAddress')))?.address === link) return undefined;
  // That leaves the code before `pc`, back to where the latest call went or else to the end of another function.
  const {target = Infinity} = call;
  const isDirect = target <= pc && pc - target < largeFunction;
  const start = isDirect ? target : pc - largeFunction;
  const before = instructionsIn(await stack.read(start, pc - start)).map(kindOf);
  if (isDirect && !before.includes('setFrame')) return caller;
  const mayBeLeaf =
    call.target === undefined && before.lastIndexOf('return') > before.lastIndexOf('setFrame');
  return mayBeLeaf ? {...caller, isGuess: true} : undefined;
}

const [R_AARCH64_ABS64, R_AARCH64_PREL64, R_AARCH64_RELATIVE] = [257, 260, 1027];

export const processor: Processor = {
  readCpu,
  registersIn,
  async faultIn(report, handler, read) {
    const reported = registersIn(report.join('\n'));
    return reported && savedFault(reported, report, handler, read);
  },
  longestCall: instructionSize,
  callAtEnd,
  onlySetsRegisters,
  completesConstant: code =>
    code.length >= instructionSize && kindOf(code.readUInt32LE()) === 'completeConstant',
  // mov x29, sp
  prologue: Buffer.from('fd030091', 'hex'),
  callerOfLeaf,
  interruptedAt,
  wideRelocations: [R_AARCH64_ABS64, R_AARCH64_PREL64, R_AARCH64_RELATIVE],
  toolPrefixes: ['aarch64-linux-gnu-', 'aarch64-elf-'],
  gdbName: 'aarch64',
};
