// Gathers the events of one scenario for timeline.jsonl, in bounded memory.
import {writeFile} from 'node:fs/promises';
import {type TimelineEvent, type TimelineKind, timelineLimits} from '../../reports/timeline.ts';
import {HostError, messageOf} from '../base/errors.ts';

/** Takes one event. A function is called only if the event is kept; `atMs` is on the clock of `performance.now()`. */
export type Note = (text: string | (() => string), atMs?: number) => void;

type Source = Pick<TimelineEvent, 'machine' | 'kind' | 'device'>;

interface Entry {
  source: Source;
  atMs: number;
  text: Parameters<Note>[0];
}

/** The first events of one source, and a ring of its latest. */
interface Track {
  kind: TimelineKind;
  entries: Entry[];
  count: number;
}

const {first, last, textLength} = timelineLimits;
const shownTransfers = 6;

export class Timeline {
  readonly #tracks: Track[] = [];

  /** The events of one source must come in the order of time. */
  track(source: Source): Note {
    const track: Track = {kind: source.kind, entries: [], count: 0};
    this.#tracks.push(track);
    return (text, atMs = performance.now()) => {
      const index = track.count < first ? track.count : first + ((track.count - first) % last);
      track.entries[index] = {source, atMs, text};
      track.count++;
    };
  }

  /** With times that count from `startMs`. */
  events(startMs: number): TimelineEvent[] {
    const kinds = new Set(this.#tracks.map(({kind}) => kind));
    return [...kinds].flatMap(kind => this.#eventsOf(kind, startMs)).sort((a, b) => a.ms - b.ms);
  }

  /** The last few USB transfers before a time, as lines of text, if there were any. */
  lastTransfers(beforeMs: number): string | undefined {
    const entries = this.#tracks.filter(({kind}) => kind === 'usb').flatMap(inOrder);
    const lines = entries
      .filter(({atMs}) => atMs <= beforeMs)
      .sort((a, b) => a.atMs - b.atMs)
      .slice(-shownTransfers)
      .map(({source, text}) => `  ${source.device}: ${typeof text === 'string' ? text : text()}`);
    return lines.length === 0 ? undefined : ['The last USB transfers:', ...lines].join('\n');
  }

  /** Gives the paths written: none if nothing happened. */
  async write(path: string, startMs: number): Promise<string[]> {
    const lines = this.events(startMs).map(event => `${JSON.stringify(event)}\n`);
    if (lines.length === 0) return [];
    await writeFile(path, lines.join('')).catch(error => {
      throw new HostError(`Cannot write ${path}: ${messageOf(error)}`);
    });
    return [path];
  }

  #eventsOf(kind: TimelineKind, startMs: number): TimelineEvent[] {
    const tracks = this.#tracks.filter(track => track.kind === kind);
    const entries = tracks.flatMap(inOrder).sort((a, b) => a.atMs - b.atMs);
    const omitted = tracks.reduce((sum, {count}) => sum + count, 0) - first - last;
    const format = ({source: {machine, device}, atMs, text}: Entry): TimelineEvent => {
      const whole = typeof text === 'string' ? text : text();
      const ms = Math.max(0, Math.round((atMs - startMs) * 1000) / 1000);
      const cut = whole.length > textLength ? `${whole.slice(0, textLength - 1)}…` : whole;
      return {ms, machine, kind, text: cut, ...(device && {device})};
    };
    if (omitted <= 0) return entries.map(format);
    const start = entries.slice(0, first).map(format);
    const {ms = 0, machine = 1} = start.at(-1) ?? {};
    const gap = {ms, machine, kind, text: `${omitted} more are left out`, omitted};
    return [...start, gap, ...entries.slice(-last).map(format)];
  }
}

function inOrder({entries, count}: Track): Entry[] {
  if (count <= first + last) return entries;
  const oldest = first + ((count - first) % last);
  return [...entries.slice(0, first), ...entries.slice(oldest), ...entries.slice(first, oldest)];
}
