// The files that one machine leaves behind.
import {closeSync, existsSync, openSync, statSync, writeFileSync} from 'node:fs';
import {devNull} from 'node:os';
import {basename, join} from 'node:path';
import type {TimelineKind} from '../../reports/timeline.ts';
import {HostError, messageOf} from '../base/errors.ts';
import {type Transcript, transcriptLimit} from '../console/transcript.ts';
import type {Note, Timeline} from './timeline.ts';

/** QEMU keeps 256 bytes of a bulk transfer, so this is some 90,000 commands to a disk. */
const usbCaptureLimit = 64 * 2 ** 20;

export class Artifacts {
  readonly #folder: string | undefined;
  readonly #prefix: string;
  readonly #paths = new Set<string>();
  readonly #logs = new Map<string, {fd?: number; unwritten: Buffer[]}>();
  readonly #sizes = new Map<string, number>();
  readonly #timeline: Timeline | undefined;
  readonly #machine: number;
  readonly #lastWords: (() => void)[] = [];
  #isClosed = false;
  #writeError: unknown;

  /** The machines of one scenario count from 1. Without a folder nothing is kept. */
  constructor(folder?: string, machine = 1, timeline?: Timeline) {
    this.#folder = folder;
    this.#prefix = machine === 1 ? '' : `vm${machine}-`;
    this.#machine = machine;
    this.#timeline = timeline;
  }

  get written(): string[] {
    return [...this.#paths].filter(path => existsSync(path));
  }

  path(name: string): string {
    if (this.#folder === undefined) return devNull;
    const path = join(this.#folder, this.#prefix + name);
    this.#paths.add(path);
    return path;
  }

  /** Writes a whole file, also after the machine has stopped. */
  keep(name: string, content: string): void {
    try {
      writeFileSync(this.path(name), content);
    } catch (error) {
      throw new HostError(`Cannot write ${name} in ${this.#folder}: ${messageOf(error)}`);
    }
  }

  /** Writes NAME.log and NAME.raw as the guest prints, so that they can be followed. A silent port has none. */
  record(name: 'serial' | 'debug', transcript: Transcript): void {
    const note = this.track(name);
    let lastMs = 0;
    const noteLine = (line: string): void => {
      if (line.trim() !== '') note(line.trimEnd(), lastMs);
    };
    transcript.on('line', noteLine);
    // A prompt has no line end, and nor may the words of a guest that hung.
    this.#lastWords.push(() => noteLine(transcript.openLine));
    transcript.on('data', (bytes, text) => {
      lastMs = performance.now();
      this.#write(`${name}.log`, text);
      this.#write(`${name}.raw`, bytes);
    });
  }

  /** Gives a function that adds this machine's events to the scenario's timeline. */
  track(kind: TimelineKind, device?: string): Note {
    return this.#timeline?.track({machine: this.#machine, kind, device}) ?? (() => {});
  }

  /** Adds a line to a log, up to the size that a port's may have. */
  log(name: string, line: string): void {
    const size = this.#sizes.get(name) ?? 0;
    if (size > transcriptLimit || this.#isClosed) return;
    this.#sizes.set(name, size + line.length + 1);
    this.#write(name, `${line}\n`);
  }

  /** QEMU cannot be told to end a USB capture, so one that passes its limit has to end the machine. */
  watchCaptures(end: (error: Error) => void): () => void {
    const isTooLarge = (path: string): boolean =>
      path.endsWith('.pcap') && (statSync(path, {throwIfNoEntry: false})?.size ?? 0) > usbCaptureLimit;
    const timer = setInterval(() => {
      const path = [...this.#paths].find(isTooLarge);
      if (path === undefined) return;
      const cause = `${basename(path)} has passed ${usbCaptureLimit / 2 ** 20} MB, the limit for a USB capture`;
      end(new HostError(`${cause}. Look in it for a loop, or move that much data by another bus.`));
    }, 1000).unref();
    return () => clearInterval(timer);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    for (const note of this.#lastWords.splice(0)) note();
    for (const [name, log] of this.#logs) {
      this.#flush(name);
      if (log.fd !== undefined) closeSync(log.fd);
    }
    this.#logs.clear();
    if (this.#writeError !== undefined)
      throw new HostError(`Cannot write the logs in ${this.#folder}: ${messageOf(this.#writeError)}`);
  }

  /** A whole line is written at once, so that a killed worker loses none. A port's output comes byte by byte. */
  #write(name: string, data: string | Uint8Array): void {
    if (this.#isClosed || this.#folder === undefined) return;
    const log = this.#logs.get(name) ?? {unwritten: []};
    const bytes = Buffer.from(data);
    this.#logs.set(name, log);
    log.unwritten.push(bytes);
    if (bytes.includes('\n')) this.#flush(name);
    else if (log.unwritten.length === 1) setTimeout(() => this.#flush(name), 200).unref();
  }

  #flush(name: string): void {
    const log = this.#logs.get(name);
    if (!log?.unwritten.length) return;
    const bytes = Buffer.concat(log.unwritten.splice(0));
    try {
      log.fd ??= openSync(this.path(name), 'w');
      writeFileSync(log.fd, bytes);
    } catch (error) {
      this.#writeError ??= error;
    }
  }
}
