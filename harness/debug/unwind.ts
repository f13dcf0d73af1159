// Finds the callers on a stack: by frame pointers where the code keeps them, and else by a search.
import {u64} from '../../images/struct.ts';
import {
  largeFunction,
  type Processor,
  type Registers,
  type Return,
  StackFrame,
  type StackView,
} from '../platform/processor.ts';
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

/** The size of the DXE phase's stack. */
export const stackSize = 128 * 1024;
const mostFrames = 64;
/** In bytes. Few functions use more of the stack. */
const largeFrame = 4096;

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

class Walk implements StackView {
  readonly read: GuestMemory['read'];
  readonly #snapshot: Snapshot;
  readonly #images: Images;
  readonly #processor: Processor;
  /** Once the frame pointer has been guessed, so is all that follows from it. */
  #isLost = false;

  constructor(snapshot: Snapshot, images: Images, {read, platform}: GuestMemory) {
    this.read = read;
    this.#snapshot = snapshot;
    this.#images = images;
    this.#processor = platform.processor;
  }

  async callerOf(position: Position): Promise<Position | undefined> {
    const caller = position.kind === 'call' ? undefined : await this.#processor.callerOfLeaf(position, this);
    if (caller) return {...caller, kind: 'call', isGuess: caller.isGuess || this.#isLost};
    const interrupted = await this.#processor.interruptedAt(position, this);
    if (interrupted && this.isInImage(Number(interrupted.pc)))
      return {...interrupted, kind: 'interrupted', isGuess: this.#isLost};
    return (await this.#byFramePointer(position)) ?? (await this.#bySearch(position));
  }

  isInImage(address: number): boolean {
    return this.#images.at(address) !== undefined;
  }

  async #byFramePointer({pc, sp, fp}: Position): Promise<Position | undefined> {
    const bytes = fp >= sp && fp % u64.size === 0 ? this.#stack(fp, StackFrame.size) : undefined;
    if (bytes === undefined) return undefined;
    const isGuess = this.#isLost;
    // Code without frames may leave the register alone, and the chain would then pass over it in silence.
    if (!(await this.keepsFrames(Number(pc)))) return undefined;
    const {callersFp, returnAddress} = StackFrame.read(bytes, 0);
    if (!this.#images.at(Number(pc))?.isListed) await this.#images.search(returnAddress);
    if (!(await this.returnAt(fp + StackFrame.offsetOf('returnAddress')))) return undefined;
    return {pc: BigInt(returnAddress), sp: fp + StackFrame.size, fp: callersFp, kind: 'call', isGuess};
  }

  async #bySearch({pc: exact, sp, fp, kind, isGuess}: Position): Promise<Position | undefined> {
    // The chain has come to its proper end, and what lies above is no stack.
    const frame = kind === 'call' && !isGuess && fp >= sp ? this.#stack(fp, StackFrame.size) : undefined;
    const isLast = fp === 0 || (frame !== undefined && StackFrame.read(frame, 0).callersFp === 0);
    if (isLast && (await this.keepsFrames(Number(exact)))) return undefined;
    const pc = Number(exact);
    const candidates = (await this.returnsIn(sp, sp + largeFrame)).filter(({address}) => address !== pc);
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

  async keepsFrames(pc: number): Promise<boolean> {
    const image = this.#images.at(pc);
    if (image === undefined) return false;
    const start = Math.max(image.base, pc - largeFunction);
    const end = Math.min(image.base + image.size, pc + largeFunction);
    return (await this.read(start, end - start)).includes(this.#processor.prologue);
  }

  async returnsIn(start: number, end: number): Promise<Return[]> {
    const found: Return[] = [];
    for (let slot = start; slot < end && this.#stack(slot, u64.size); slot += u64.size) {
      const candidate = await this.returnAt(slot);
      if (candidate !== undefined) found.push(candidate);
    }
    return found;
  }

  async returnAt(slot: number): Promise<Return | undefined> {
    const word = this.#stack(slot, u64.size);
    const call = word && (await this.callBefore(u64.read(word, 0)));
    return call && {...call, slot};
  }

  /** A return address lies in an image, right after a call. */
  async callBefore(address: number): Promise<Omit<Return, 'slot'> | undefined> {
    const image = this.#images.at(address);
    const {callAtEnd, longestCall} = this.#processor;
    const call = image && callAtEnd(await this.read(address - longestCall, longestCall));
    if (call === undefined) return undefined;
    const target = call.distance === undefined ? undefined : address + call.distance;
    return target === undefined || this.#images.at(target) === image ? {address, target} : undefined;
  }

  from(address: number): Buffer {
    return this.#stack(address, 0) ?? Buffer.alloc(0);
  }

  /** The stack from `address` up, if that is `size` bytes or more. */
  #stack(address: number, size: number): Buffer | undefined {
    const {sp, stack} = this.#snapshot;
    return address >= sp && address + size <= sp + stack.length ? stack.subarray(address - sp) : undefined;
  }
}
