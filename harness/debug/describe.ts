// A trace as text: a few lines for a failure's message, and all of it for trace.txt.
import {relative} from 'node:path';
import type {Trace} from './trace.ts';

type Frame = Trace['frames'][number];

const framesInSummary = 6;
/** What an ASSERT goes through to stop the CPU. */
const stopping = /^(?:CpuPause|CpuDeadLoop|CpuBreakpoint|_?DebugAssert)\b/;

const hex = (value: number | bigint): string => `0x${value.toString(16)}`;
const indented = (lines: readonly string[]): string[] => lines.map(line => `  ${line}`);

function where({address, image}: Frame): string {
  return image ? `${image.name}+${hex(Number(address) - image.base)}` : `${hex(address)} (in no image)`;
}

function shortened(place: string): string {
  const inside = relative(process.cwd(), place);
  return inside.startsWith('..') ? place : inside;
}

function headline({state, frames, suspect, isStackOverflow}: Trace): string {
  const [top, blamed] = [frames[0], frames[suspect]] as [Frame, Frame];
  const name = top.image?.name ?? `no image (${hex(top.address)})`;
  const isInterrupt = frames.slice(0, suspect + 1).some(({kind}) => kind === 'interrupted');
  const link = isInterrupt ? 'during an interrupt of' : 'called from';
  const place = suspect === 0 ? name : `${name}, ${link} ${blamed.image?.name}`;
  if (isStackOverflow) return `The stack has overflowed, by a recursion in ${blamed.image?.name ?? name}:`;
  return {
    'triple-fault': `The triple fault was in ${place}:`,
    'exception-loop': `The exception vector is in ${place}:`,
    watchdog: `The watchdog timer ran out while the CPU was in ${blamed.image?.name ?? name}:`,
    exception: `The exception was in ${place}:`,
    assert: `The ASSERT was in ${place}:`,
    'ran-on': 'The guest ran on after the ASSERT, so its callers are no longer on the stack.',
    spinning: `The CPU spins in ${place}:`,
    busy: `The CPU is busy in several modules, such as ${place}:`,
    dead: `The CPU has halted with interrupts off in ${place}:`,
    paused: `The machine is paused in ${place}:`,
    idle:
      name === 'probe'
        ? "The guest is not hung: efirig's probe has control, and waits for the scenario's next call."
        : `The CPU is idle: ${blamed.image?.name ?? name} waits for an event.`,
  }[state];
}

/** A line for each function, so several for a frame whose code was inlined. */
function rows(frames: readonly Frame[]): string[] {
  const width = Math.max(...frames.map(frame => where(frame).length));
  return frames.flatMap(frame => {
    const lines = frame.lines?.length ? frame.lines : [{name: undefined, place: undefined}];
    return lines.map(({name, place}, index) => {
      const marks = [
        index < lines.length - 1 && '(inlined)',
        index === 0 && frame.kind === 'interrupted' && '(interrupted)',
        frame.isGuess && '(a guess)',
      ];
      const words = [name, place && `at ${shortened(place)}`, ...marks].filter(Boolean);
      return `${where(frame).padEnd(width)}  ${words.join(' ')}`.trimEnd();
    });
  });
}

export function summary(trace: Trace): string {
  const {state, frames, suspect, notes} = trace;
  if (state === 'ran-on') return headline(trace);
  if (state === 'idle') {
    const waiting = frames.slice(suspect, suspect + 1).filter(({lines}) => lines !== undefined);
    return [headline(trace), ...indented(rows(waiting))].join('\n');
  }
  const isStopping = ({lines}: Frame): boolean => stopping.test(lines?.at(-1)?.name ?? '');
  const start = state === 'assert' ? frames.slice(0, 4).findLastIndex(isStopping) + 1 : 0;
  const end = Math.max(start + framesInSummary, suspect + 3);
  const more = frames.length > end ? [`and ${frames.length - end} more callers`] : [];
  return [headline(trace), ...indented([...rows(frames.slice(start, end)), ...more]), ...notes].join('\n');
}

export function fullText(trace: Trace): string {
  const {frames, notes, samples, registers, images} = trace;
  const sampled = samples.map(each => each.slice(0, 6).map(where).join(' < '));
  const loaded = [...images]
    .sort((a, b) => a.base - b.base)
    .map(({base, size, name, guid}) =>
      `${hex(base)}-${hex(base + size - 1)}  ${name}  ${guid ?? ''}`.trimEnd(),
    );
  const parts = [
    [headline(trace), ...indented(rows(frames)), ...notes],
    ...(samples.length > 1 ? [['Each time the CPU was stopped:', ...indented(sampled)]] : []),
    ['Registers:', ...indented(registers)],
    ['Images:', ...indented(loaded)],
  ];
  return `${parts.map(lines => lines.join('\n')).join('\n\n')}\n`;
}
