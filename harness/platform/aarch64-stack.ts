// The registers, calls and stack frames of AArch64.
import type {Qmp} from '../qemu/qmp.ts';
import type {Cpu, Processor, Registers} from './processor.ts';

const instructionSize = 4;
const WFI = 0xd503_207f;
const PSTATE_I = 0x80n;

/** From QEMU's `PC=0e5c` or edk2's `ELR 0x0E5C`. */
function register(text: string, names: string): bigint | undefined {
  const digits = new RegExp(`\\b(?:${names})(?:=| 0x)([\\da-f]{8,16})\\b`, 'i').exec(text)?.[1];
  return digits === undefined ? undefined : BigInt(`0x${digits}`);
}

function registersIn(text: string): Registers | undefined {
  const pc = register(text, 'ELR') ?? register(text, 'PC|Exception at');
  const [sp, fp] = ['SP', 'X29|FP'].map(names => Number(register(text, names) ?? -1));
  return pc === undefined ? undefined : {pc, sp: sp ?? -1, fp: fp ?? -1};
}

/** QEMU does not say whether this processor is halted, but one that is stands just after a WFI. */
export async function haltedAt(monitor: (command: string) => Promise<string>): Promise<number | undefined> {
  const pc = registersIn(await monitor('info registers'))?.pc;
  if (pc === undefined || pc === 0n) return undefined;
  const before = await monitor(`x /1wx 0x${(pc - BigInt(instructionSize)).toString(16)}`);
  return Number(/: (0x\w+)/.exec(before)?.[1]) === WFI ? Number(pc) : undefined;
}

async function readCpu(qmp: Qmp): Promise<Cpu> {
  const monitor = (command: string): Promise<string> =>
    qmp.execute('human-monitor-command', {'command-line': command});
  const text = await monitor('info registers');
  const registers = registersIn(text);
  if (registers === undefined) throw new Error(`QEMU shows no registers: ${text}`);
  return {
    ...registers,
    isHalted: (await haltedAt(monitor)) !== undefined,
    takesInterrupts: ((register(text, 'PSTATE') ?? 0n) & PSTATE_I) === 0n,
    canUnwind: true,
    notes: [],
    lines: text.split(/\r?\n/).filter(line => /^(?: PC|X\d\d|PSTATE)=/.test(line)),
  };
}

// Arm ARM, C6.2: BL has the distance in instructions, and BLR a register.
function callAtEnd(code: Buffer): {distance?: number} | undefined {
  const instruction = code.readUInt32LE(code.length - instructionSize);
  if (instruction >>> 26 === 0x25) return {distance: (((instruction << 6) >> 6) - 1) * instructionSize};
  return (instruction & ~0x3e0) >>> 0 === 0xd63f_0000 ? {} : undefined;
}

const [R_AARCH64_ABS64, R_AARCH64_RELATIVE] = [257, 1027];

export const processor: Processor = {
  readCpu,
  registersIn,
  longestCall: instructionSize,
  callAtEnd,
  onlySetsRegisters: () => false,
  // mov x29, sp
  prologue: Buffer.from('fd030091', 'hex'),
  callerOfLeaf: async () => undefined,
  interruptedAt: () => undefined,
  wideRelocations: [R_AARCH64_ABS64, R_AARCH64_RELATIVE],
  toolPrefixes: ['aarch64-linux-gnu-', 'aarch64-elf-'],
};
