// Stops a guest that has crashed or keeps a step waiting, and works out where it is and how it came there.
import {setTimeout as delay} from 'node:timers/promises';
import {messageOf} from '../base/errors.ts';
import type {Crash} from '../console/crash.ts';
import type {Platform} from '../platform/platform.ts';
import type {Cpu} from '../platform/processor.ts';
import type {Qmp} from '../qemu/qmp.ts';
import {type Image, Images} from '../symbols/images.ts';
import {GuestMemory} from '../symbols/memory.ts';
import type {SymbolPlaces} from '../symbols/places.ts';
import {type SourceLine, sourceLines} from '../symbols/source-lines.ts';
import {findSymbols, staleNote} from '../symbols/symbols.ts';
import type {Driver} from '../uefi/drivers.ts';
import {type Frame, type Snapshot, stackSize, unwind} from './unwind.ts';

/** What a trace needs of a machine. */
export interface Subject {
  qmp: Qmp;
  platform: Platform;
  drivers: readonly Driver[];
  places: SymbolPlaces;
}

export interface Trace {
  /** `dead` is a halt that no interrupt will end. `ran-on` is an ASSERT that did not stop the guest. */
  state: Crash['kind'] | 'ran-on' | 'spinning' | 'busy' | 'idle' | 'dead' | 'paused';
  frames: (Frame & {lines?: SourceLine[] | undefined})[];
  /** The index of the first frame outside the modules that only stall, poll, copy or print for their callers. */
  suspect: number;
  samples: Frame[][];
  /** The registers that go with `frames`. */
  registers: string[];
  images: Image[];
  /** What the exception was, and why there are no lines or no callers. */
  notes: string[];
  isStackOverflow: boolean;
  /** The address whose access has caused the exception, if one has. */
  accessed: number | undefined;
}

const [fewSamples, mostSamples] = [7, 21];
/** No multiple of the firmware's 10 ms tick, so that the samples do not all meet its handler. */
const sampleGapMs = 13;

/** So many calls from one place fill the stack, where no firmware's own recursion goes as deep. */
const deepRecursion = 24;

/** Modules that stall, poll, copy or print for others. A loop that calls them spends most of its time there. */
const serviceModule =
  /^(?:DxeCore|PeiCore|ResetSystemRuntimeDxe|Metronome(?:Dxe)?|(?:Arm)?Cpu(?:Io2)?Dxe|ArmPciCpuIo2Dxe|CpuMmio2Dxe|ArmGic\w*Dxe|\w*Timer(?:Dxe)?|Pci(?:HostBridge|Bus)Dxe|PcRtc|(?:Pci)?(?:Sio)?SerialDxe|TerminalDxe|ConSplitterDxe)$/;

type Sample = Cpu & Snapshot;

/** Leaves the guest running if it was. */
export async function takeTrace(subject: Subject, crash: Crash | undefined): Promise<Trace> {
  const {qmp, platform, drivers, places} = subject;
  const {running} = await qmp.execute<{running: boolean}>('query-status');
  const memory = await GuestMemory.open(qmp, platform);
  try {
    const isException = crash?.kind === 'exception';
    const samples = await sample(qmp, memory, !running || isException);
    const handler = samples[0] as Sample;
    const fault = isException
      ? await platform.processor.faultIn(crash.dump, handler, memory.read)
      : undefined;
    // The handler has stopped below the frames of the fault, or on a stack of its own.
    if (fault !== undefined) {
      const notes = [...fault.notes, ...handler.notes];
      samples[0] = {...handler, ...fault, notes, stack: await memory.copy(fault.sp, stackSize)};
    }
    const images = await Images.read(memory, drivers);
    const stacks: Frame[][] = [];
    for (const each of samples) stacks.push(await unwind(each, images, memory));

    const {state, index} = classify(samples, stacks);
    const {notes, sp, stack, lines: registers} = samples[index] as Sample;
    const frames = stacks[index] ?? [];
    // CpuDeadLoop() calls next to nothing.
    const isStill =
      state !== 'idle' && samples.filter(each => Math.abs(each.sp - sp) < 128).length > samples.length / 2;
    const afterAssert = crash?.kind === 'assert' && (isStill ? 'assert' : 'ran-on');
    const trace: Trace = {
      state: afterAssert || (crash?.kind ?? (running ? state : 'paused')),
      frames,
      suspect: suspectIn(frames),
      samples: stacks,
      registers,
      images: images.all,
      notes,
      isStackOverflow: crash !== undefined && isRecursion(frames, stack),
      accessed: fault?.accessed,
    };
    await addLines(trace, places, memory);
    return trace;
  } finally {
    await memory.close();
    if (running) await qmp.execute('cont');
  }
}

/** Ends with the guest stopped. */
async function sample(qmp: Qmp, memory: GuestMemory, isOneEnough: boolean): Promise<Sample[]> {
  const samples: Sample[] = [];
  for (;;) {
    await qmp.execute('stop');
    let cpu = await memory.platform.processor.readCpu(qmp);
    for (let tries = 0; cpu.isEnteringInterrupt && !isOneEnough && tries < mostSamples; tries++) {
      await qmp.execute('cont');
      await delay(1);
      await qmp.execute('stop');
      cpu = await memory.platform.processor.readCpu(qmp);
    }
    samples.push({...cpu, stack: await memory.copy(cpu.sp, cpu.canUnwind ? stackSize : 0)});
    const isClear = samples.length >= fewSamples && samples.every(({sp}) => Math.abs(sp - cpu.sp) < 512);
    // On a slow host an idle guest spends much of its time in timer events, but a loop never halts.
    if (isOneEnough || cpu.isHalted || isClear || samples.length === mostSamples) return samples;
    await qmp.execute('cont');
    await delay(sampleGapMs);
  }
}

/** Whether the stack has one of the innermost return addresses over and over. */
function isRecursion(frames: readonly Frame[], stack: Buffer): boolean {
  const words = Array.from({length: Math.floor(stack.length / 8)}, (_, index) =>
    stack.readBigUInt64LE(index * 8),
  );
  return frames.some(
    ({address, kind}) => kind === 'call' && words.filter(word => word === address).length >= deepRecursion,
  );
}

function suspectIn(frames: readonly Frame[]): number {
  const index = frames.findIndex(({image}) => image !== undefined && !serviceModule.test(image.name));
  // The probe only makes the scenario's calls, so the innermost frame is the one to look at.
  return frames[index]?.image?.name === 'probe' ? 0 : Math.max(0, index);
}

/** Gives the sample that is most like the others. */
function classify(
  samples: readonly Sample[],
  stacks: readonly Frame[][],
): Pick<Trace, 'state'> & {index: number} {
  const last = samples.at(-1);
  // The probe may sleep with interrupts masked, on a processor that wakes for them all the same.
  const willWake = last?.takesInterrupts || stacks.at(-1)?.[0]?.image?.name === 'probe';
  if (last?.isHalted) return {state: willWake ? 'idle' : 'dead', index: samples.length - 1};
  const suspects = stacks.map(frames => frames[suspectIn(frames)]);
  const alike = suspects.map(one => suspects.filter(other => other?.image === one?.image));
  const scores = alike.map(
    (group, index) =>
      group.length * samples.length +
      group.filter(other => other?.address === suspects[index]?.address).length,
  );
  const index = scores.lastIndexOf(Math.max(...scores));
  return {state: (alike[index]?.length ?? 0) > samples.length / 2 ? 'spinning' : 'busy', index};
}

async function addLines({frames, notes}: Trace, places: SymbolPlaces, memory: GuestMemory): Promise<void> {
  for (const image of new Set(frames.flatMap(frame => frame.image ?? []))) {
    const {found, stale} = await findSymbols(image, places, memory);
    if (stale !== undefined) notes.push(staleNote(stale, image));
    if (found === undefined) continue;
    const own = frames.filter(frame => frame.image === image);
    // A return address is that of the instruction after the call, which may be on the next line.
    const addresses = own.map(
      ({address, kind}) => Number(address) - found.offset - (kind === 'call' ? 1 : 0),
    );
    try {
      const lines = await sourceLines(found.path, addresses, memory.platform.processor.toolPrefixes);
      for (const [index, frame] of own.entries()) frame.lines = lines[index];
    } catch (error) {
      notes.push(`${found.path} has the lines of ${image.name}, but ${messageOf(error)}.`);
    }
  }
}
