// Finds the callers on a stack: by frame pointers where the code keeps them, and else by a search.
import {u64} from '../../images/struct.ts';
import {
  callAtEnd,
  InterruptFrame,
  longestCall,
  PUSH_FP,
  prologue,
  RETURN,
  type Registers,
  StackFrame,
  setFramePointer,
} from '../platform/x86-stack.ts';
import type {Image, Images} from '../symbols/images.ts';
import type {GuestMemory} from '../symbols/memory.ts';

export interface Frame {
  address: bigint;
  image: Image | undefined;
  /** The CPU was `at` this instruction, was `interrupted` there, or will return there from a `call`. */
  kind: 'at' | 'interrupted' | 'call';
  /** Found by a search, which also finds what calls that have since returned left behind. */
  isGuess: boolean;
}

/** The stack as it was, from the stack pointer up. */
export interface Snapshot extends Registers {
  stack: Buffer;
}

/** That of the DXE phase. */
export const stackSize = 128 * 1024;
const mostFrames = 64;
/** In bytes: a function's code, and its part of the stack. Few are larger. */
const [largeFunction, largeFrame] = [8192, 4096];

interface Return {
  slot: number;
  address: number;
  /** Of a direct call. */
  target: number | undefined;
}

/** A frame, and the registers that lead on from it. */
interface Position extends Registers, Pick<Frame, 'kind' | 'isGuess'> {}

export async function unwind(snapshot: Snapshot, images: Images, memory: GuestMemory): Promise<Frame[]> {
  const walk = new Walk(snapshot, images, memory);
  const frames: Frame[] = [];
  let position: Position | undefined = {...snapshot, kind: 'at', isGuess: false};
  while (position !== undefined && frames.length < mostFrames) {
    const {pc, kind, isGuess} = position;
    frames.push({address: pc, image: await images.search(Number(pc)), kind, isGuess});
    position = await walk.callerOf(position);
  }
  return frames;
}

class Walk {
  readonly #snapshot: Snapshot;
  readonly #images: Images;
  readonly #read: GuestMemory['read'];
  /** Once the frame pointer has been guessed, so is all that follows from it. */
  #isLost = false;

  constructor(snapshot: Snapshot, images: Images, {read}: GuestMemory) {
    this.#snapshot = snapshot;
    this.#images = images;
    this.#read = read;
  }

  async callerOf(position: Position): Promise<Position | undefined> {
    return (
      (position.kind === 'call' ? undefined : await this.#callerOfLeaf(position)) ??
      (await this.#byFramePointer(position)) ??
      (await this.#bySearch(position))
    );
  }

  /** A function that has not set up a frame, as is usual in assembly, leaves its caller out of the chain. */
  async #callerOfLeaf({pc: exact, sp, fp}: Position): Promise<Position | undefined> {
    const pc = Number(exact);
    const from = ({slot, address}: Return, isGuess: boolean): Position => ({
      pc: BigInt(address),
      sp: slot + u64.size,
      fp,
      kind: 'call',
      isGuess: isGuess || this.#isLost,
    });
    const top = await this.#returnAt(sp);
    // A call through a bad pointer has pushed its return address and no more.
    if (this.#images.at(pc) === undefined) return top && from(top, false);
    const code = await this.#read(pc - largeFunction, largeFunction + 1);
    if (top && (code.at(-1) === RETURN || (code.at(-1) === PUSH_FP && top.target === undefined)))
      return from(top, false);
    const sinceFrame = largeFunction - code.subarray(0, -1).lastIndexOf(setFramePointer);
    const pushed = await this.#returnsIn(sp, Math.min(fp > sp ? fp : Infinity, sp + 16 * u64.size));
    const direct = pushed.find(({target = Infinity}) => target <= pc && pc - target < sinceFrame);
    if (direct) return from(direct, !(await this.#keepsFrames(pc)));
    const hasFrame = sinceFrame < largeFunction - code.subarray(0, -1).lastIndexOf(RETURN);
    return top && !hasFrame && !(await this.#isInFramedCall(pc, fp, sinceFrame))
      ? from(top, true)
      : undefined;
  }

  /** Whether the call that made the newest frame went to the function that set the frame pointer last before `pc`. */
  async #isInFramedCall(pc: number, fp: number, sinceFrame: number): Promise<boolean> {
    const target = (await this.#returnAt(fp + StackFrame.offsetOf('returnAddress')))?.target ?? Infinity;
    return target <= pc - sinceFrame && pc - sinceFrame - target < 32;
  }

  async #byFramePointer({pc, sp, fp}: Position): Promise<Position | undefined> {
    const bytes = fp >= sp && fp % u64.size === 0 ? this.#stack(fp, InterruptFrame.size) : undefined;
    if (bytes === undefined) return undefined;
    const isGuess = this.#isLost;
    const interrupt = InterruptFrame.read(bytes, 0);
    const isInterrupt = interrupt.vector < 256 && interrupt.cs < 256 && interrupt.sp > fp;
    if (isInterrupt && this.#images.at(interrupt.pc) !== undefined)
      return {pc: BigInt(interrupt.pc), sp: interrupt.sp, fp: interrupt.fp, kind: 'interrupted', isGuess};
    // Code without frames may leave the register alone, and the chain would then pass over it in silence.
    if (!(await this.#keepsFrames(Number(pc)))) return undefined;
    const {callersFp, returnAddress} = StackFrame.read(bytes, 0);
    if (!this.#images.at(Number(pc))?.isListed) await this.#images.search(returnAddress);
    if (!(await this.#returnAt(fp + StackFrame.offsetOf('returnAddress')))) return undefined;
    return {pc: BigInt(returnAddress), sp: fp + StackFrame.size, fp: callersFp, kind: 'call', isGuess};
  }

  async #bySearch({pc: exact, sp, fp}: Position): Promise<Position | undefined> {
    // The chain has come to its proper end, and what lies above is no stack.
    if (fp === 0 && (await this.#keepsFrames(Number(exact)))) return undefined;
    const pc = Number(exact);
    const candidates = (await this.#returnsIn(sp, sp + largeFrame)).filter(({address}) => address !== pc);
    // A direct call to somewhere else is either stale or was followed by a tail call. The first is far more common.
    const found =
      candidates.find(({target = pc}) => target <= pc && pc - target < largeFunction) ?? candidates[0];
    if (found === undefined) return undefined;
    const isSpent = fp <= found.slot || this.#stack(fp, StackFrame.size) === undefined;
    this.#isLost ||= isSpent;
    const saved = this.#stack(found.slot - u64.size, u64.size);
    const callersFp = isSpent ? (saved && u64.read(saved, 0)) || -1 : fp;
    return {pc: BigInt(found.address), sp: found.slot + u64.size, fp: callersFp, kind: 'call', isGuess: true};
  }

  async #keepsFrames(pc: number): Promise<boolean> {
    const image = this.#images.at(pc);
    if (image === undefined) return false;
    const start = Math.max(image.base, pc - largeFunction);
    const end = Math.min(image.base + image.size, pc + largeFunction);
    return (await this.#read(start, end - start)).includes(prologue);
  }

  async #returnsIn(start: number, end: number): Promise<Return[]> {
    const found: Return[] = [];
    for (let slot = start; slot < end && this.#stack(slot, u64.size); slot += u64.size) {
      const candidate = await this.#returnAt(slot);
      if (candidate !== undefined) found.push(candidate);
    }
    return found;
  }

  /** A return address lies in an image, right after a call. */
  async #returnAt(slot: number): Promise<Return | undefined> {
    const word = this.#stack(slot, u64.size);
    const address = word === undefined ? -1 : u64.read(word, 0);
    const image = this.#images.at(address);
    const call = image && callAtEnd(await this.#read(address - longestCall, longestCall));
    if (call === undefined) return undefined;
    const target = call.distance === undefined ? undefined : address + call.distance;
    return target === undefined || this.#images.at(target) === image ? {slot, address, target} : undefined;
  }

  #stack(address: number, size: number): Buffer | undefined {
    const {sp, stack} = this.#snapshot;
    return address >= sp && address + size <= sp + stack.length ? stack.subarray(address - sp) : undefined;
  }
}
