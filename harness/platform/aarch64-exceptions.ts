// The registers that edk2 saves on the stack at an exception or an interrupt of AArch64. A RELEASE build prints none of them.
import {bytes, struct, u32, u64} from '../../images/struct.ts';
import {type Fault, type ReadMemory, type Registers, StackFrame, type StackView} from './processor.ts';

const generalRegisters = 29;
/** EFI_SYSTEM_CONTEXT_AARCH64 (UEFI 2.10, 18.2.4), padded as the stack wants it. */
const Context = struct({
  x: bytes(generalRegisters * u64.size),
  fp: u64,
  lr: u64,
  sp: u64,
  v: bytes(32 * 16),
  elr: u64,
  spsr: u64,
  fpsr: u64,
  esr: u64,
  far: u64,
  padding: u64,
});

/** Each place at which a context may lie, from the top of the stack. */
function* contextsIn(stack: Buffer): Generator<{offset: number; saved: Buffer}> {
  for (let offset = 0; offset + Context.size <= stack.length; offset += u64.size)
    yield {offset, saved: stack.subarray(offset, offset + Context.size)};
}

/** A wild address does not fit a number. */
const exact = (saved: Buffer, name: Parameters<typeof Context.offsetOf>[0]): bigint =>
  saved.readBigUInt64LE(Context.offsetOf(name));

function registersOf(saved: Buffer): Registers {
  const {sp, fp, lr} = Context.read(saved, 0);
  return {pc: exact(saved, 'elr'), sp, fp, link: lr};
}

/** ldp x2, x3, [sp, #16], with which the entry begins to restore the context once the handler has returned. */
const RESTORE_CONTEXT = 0xa941_0fe2;
/** A handler's frame and the context above it take no more bytes. */
const searchedSize = 2048;
/** In frames. */
const deepestHandler = 64;

const isInEntry = async (address: number, read: ReadMemory): Promise<boolean> =>
  (await read(address, u32.size)).readUInt32LE() === RESTORE_CONTEXT;

/** The entry makes no frame, so `fp` is still that of the interrupted code. The context lies just below that code's stack. */
export async function interruptedAt(
  {pc, sp, fp}: Registers,
  stack: StackView,
): Promise<Registers | undefined> {
  if (!(await isInEntry(Number(pc), stack.read))) return undefined;
  for (const {offset, saved} of contextsIn(stack.from(sp).subarray(0, searchedSize))) {
    const registers = registersOf(saved);
    if (registers.fp === fp && registers.sp === sp + offset + Context.size) return registers;
  }
  return undefined;
}

// Arm ARM, ESR_ELx: the classes of exception, and for an abort the kinds of fault without their level.
const [INSTRUCTION_ABORT, DATA_ABORT] = [0x21, 0x25];
const classes: Record<number, string> = {
  0: 'an undefined instruction',
  21: 'an SVC instruction',
  34: 'a jump to a misaligned address',
  38: 'a misaligned stack pointer',
  60: 'a BRK instruction, such as a compiler puts where it has found undefined behaviour',
};
const faultKinds: Record<number, string> = {
  0: 'is beyond the address space',
  1: 'is not mapped',
  2: 'is protected from all access',
  3: 'is protected from that',
  4: 'has no memory or device',
  8: 'is misaligned',
};

function describe(saved: Buffer): Pick<Fault, 'notes' | 'accessed'> {
  const syndrome = Number(BigInt.asUintN(32, exact(saved, 'esr')));
  const [kind, isWrite, faultKind] = [syndrome >>> 26, (syndrome >> 6) & 1, (syndrome >> 2) & 0xf];
  if (kind !== DATA_ABORT && kind !== INSTRUCTION_ABORT)
    return {
      notes: [`The cause was ${classes[kind] ?? `of class 0x${kind.toString(16)} in ESR`}.`],
      accessed: undefined,
    };
  const address = exact(saved, 'far');
  const access = kind === INSTRUCTION_ABORT ? 'a jump to' : isWrite ? 'a write to' : 'a read of';
  const reason = faultKinds[faultKind] ? `, which ${faultKinds[faultKind]}` : '';
  return {notes: [`The cause was ${access} 0x${address.toString(16)}${reason}.`], accessed: Number(address)};
}

function listed(saved: Buffer): string[] {
  const shown = (name: string, value: bigint): string =>
    `${name.padStart(4)} 0x${value.toString(16).padStart(16, '0')}`;
  const all = [
    ...Array.from({length: generalRegisters}, (_, index) =>
      shown(`X${index}`, saved.readBigUInt64LE(index * u64.size)),
    ),
    ...(['fp', 'lr', 'sp', 'elr', 'spsr', 'esr', 'far'] as const).map(name =>
      shown(name.toUpperCase(), exact(saved, name)),
    ),
  ];
  return Array.from({length: all.length / 4}, (_, row) => all.slice(4 * row, 4 * row + 4).join(' '));
}

/**
 * Follows the handler's frames to the entry. The handler has a stack of its own, but may have been interrupted, so they
 * can lead from one stack to the other. `reported` is what the `report` has of the registers, and serves if that fails.
 */
export async function savedFault(
  reported: Registers,
  report: readonly string[],
  handler: Registers,
  read: ReadMemory,
): Promise<Fault> {
  for (let fp = handler.fp, depth = 0; fp !== 0 && depth < deepestHandler; depth++) {
    const {callersFp, returnAddress} = StackFrame.read(await read(fp, StackFrame.size), 0);
    const above = (await isInEntry(returnAddress, read)) ? await read(fp, searchedSize) : Buffer.alloc(0);
    for (const {saved} of contextsIn(above)) {
      const registers = registersOf(saved);
      if (registers.pc === reported.pc && registers.fp === callersFp)
        return {...registers, ...describe(saved), lines: listed(saved)};
    }
    fp = callersFp;
  }
  return {...reported, lines: [...report], notes: [], accessed: undefined};
}
