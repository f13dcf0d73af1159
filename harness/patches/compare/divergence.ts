// Where the records of two runs of one scenario first differ.
import type {Divergence} from '../../../reports/comparison.ts';
import type {TimelineEvent, TimelineKind} from '../../../reports/timeline.ts';

/** The timelines of all the runs of one side. The first is compared; the others show what varies by itself. */
export type Runs = readonly (readonly TimelineEvent[])[];

const kinds: TimelineKind[] = ['uefi', 'usb', 'frame', 'serial', 'debug'];
const context = {before: 2, after: 3};
const anything = '*';

const guid = /\b[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}\b/;
// An error status has only its top bit and a small number.
const address = /\b0x(?!80{12})[\da-f]{5,}\b/;
const bareAddress = /\b(?=[a-f]*\d)(?!80{12})[\da-f]{6,16}\b/;
const time =
  /\b\d+(?:\.\d+)? ?(?:[mun]?s|seconds?)\b|\b\d\d:\d\d(?::\d\d)?(?![:\w])|\b\d{2,4}[-/]\d\d[-/]\d{2,4}\b/;
const anyOf = (...patterns: RegExp[]): RegExp =>
  new RegExp(patterns.map(({source}) => source).join('|'), 'gi');
const inLogs = anyOf(guid, address, bareAddress, time);

const setAside: Record<TimelineKind, RegExp> = {
  serial: inLogs,
  debug: inLogs,
  // Bytes are shown without 0x, and count.
  uefi: anyOf(address, /\b\d{7,}\b(?!>)/),
  usb: anyOf(address),
  // Its number in the capture, and ports that the guest draws by chance.
  frame: anyOf(/^#\d+/, /(?<=(?:UDP|TCP) (?:\d+ > )?)\d{4,5}\b/),
};

interface Line {
  text: string;
  ms: number;
  words: string[];
}

/** By machine and device, since the order of events among them is up to timing. */
function streamsOf(events: readonly TimelineEvent[], kind: TimelineKind): Map<string, Line[]> {
  const streams = new Map<string, Line[]>();
  for (const {machine, device, text, ms} of events.filter(event => event.kind === kind && !event.omitted)) {
    const name = [machine > 1 && `machine ${machine}`, device].filter(Boolean).join(', ');
    const lines = streams.get(name) ?? [];
    streams.set(name, lines);
    const masked = text.replace(setAside[kind], found => (guid.test(found.toLowerCase()) ? found : '#'));
    const words = masked.trim().split(/\s+/);
    // How often something was polled is a matter of time too.
    if (lines.at(-1)?.words.join(' ') === words.join(' ')) continue;
    lines.push({text: name === '' ? text : `${name}: ${text}`, ms, words});
  }
  return streams;
}

/** The first run's streams, with a wildcard for each word that another run of the same binaries has otherwise. */
function steadyStreams([first = [], ...others]: Runs, kind: TimelineKind): Map<string, Line[]> {
  const streams = streamsOf(first, kind);
  for (const [name, lines] of others.flatMap(run => [...streamsOf(run, kind)])) {
    for (const [at, line] of streams.get(name)?.entries() ?? []) {
      const other = lines[at]?.words;
      if (other?.length !== line.words.length) continue;
      const steady = line.words.map((word, index) => (word === other[index] ? word : anything));
      // Otherwise it is another line, and the two runs are out of step.
      if (steady.filter(word => word === anything).length * 2 <= steady.length) line.words = steady;
    }
  }
  return streams;
}

function isSame(a: Line | undefined, b: Line | undefined): boolean {
  if (a === undefined || a.words.length !== b?.words.length) return false;
  return a.words.every((word, at) => word === b.words[at] || word === anything || b.words[at] === anything);
}

/** For each kind of event that differs, its earliest difference. */
export function divergencesOf(base: Runs, head: Runs): Divergence[] {
  return kinds.flatMap(kind => {
    const [before, after] = [steadyStreams(base, kind), steadyStreams(head, kind)];
    // A RELEASE build has no debug log.
    if (kind === 'debug' && (before.size === 0 || after.size === 0)) return [];
    const found = [...new Set([...before.keys(), ...after.keys()])].flatMap(name => {
      const [old, changed] = [before.get(name) ?? [], after.get(name) ?? []];
      let at = 0;
      while (isSame(old[at], changed[at])) at++;
      const first = changed[at] ?? old[at];
      if (first === undefined) return [];
      const texts = (lines: Line[], from: number, to: number): string[] =>
        lines.slice(Math.max(0, from), to).map(({text}) => text);
      const divergence: Divergence = {
        source: kind,
        shared: texts(changed, at - context.before, at),
        base: texts(old, at, at + context.after),
        head: texts(changed, at, at + context.after),
      };
      return [{ms: first.ms, divergence}];
    });
    return found.sort((a, b) => a.ms - b.ms)[0]?.divergence ?? [];
  });
}
