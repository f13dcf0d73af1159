// Records what one of QEMU's audio backends plays, into a WAV file that is valid at any time.
//
// QEMU's `wav` backend keeps the last 40 ms or so in its buffers until more is played, so a live reader would miss
// the end of one sound and find it at the start of the next. A capture gets each sample as it leaves the mixer, and
// stopping it flushes its file. So the recording is a relay of captures, each started before the last is stopped.

import {createReadStream, createWriteStream} from 'node:fs';
import {rm, stat, writeFile} from 'node:fs/promises';
import {basename} from 'node:path';
import {pipeline} from 'node:stream/promises';
import pLimit, {type LimitFunction} from 'p-limit';
import {HostError, messageOf} from '../base/errors.ts';
import type {Workspace} from '../host/workspace.ts';
import {monitorOf} from '../qemu/monitor.ts';
import type {Qmp} from '../qemu/qmp.ts';
import type {Signal} from './signal.ts';
import {fileStore, pcm16Layout, samplesIn, wavHeader, wavHeaderSize} from './wav.ts';

export const recordingFormat = pcm16Layout(48_000, 2);
const frameSize = recordingFormat.channels * recordingFormat.sampleSize;

interface Capture {
  path: string;
  /** The bytes of samples up to where the next one began. */
  size?: number;
}

/** QEMU knows a capture by its place in one list for all backends, so a machine's recorders take turns. */
const turns = new WeakMap<Qmp, LimitFunction>();

export class Recorder {
  readonly id: string;
  readonly path: string;
  /** The frames that earlier steps have dealt with. */
  heard = 0;
  readonly #audiodev: string;
  readonly #workspace: Workspace;
  #qmp: Qmp | undefined;
  /** Oldest first. There are two during a handover. */
  readonly #captures: Capture[] = [];
  #size = 0;

  constructor(id: string, audiodev: string, path: string, workspace: Workspace) {
    this.id = id;
    this.#audiodev = audiodev;
    this.path = path;
    this.#workspace = workspace;
  }

  /** All up to the last `catchUp()`. It stays as it is while the file grows. */
  get signal(): Signal {
    return samplesIn(fileStore(this.path), recordingFormat, wavHeaderSize, this.#size / frameSize);
  }

  async start(qmp: Qmp): Promise<void> {
    this.#qmp = qmp;
    await this.#inTurn(async () => {
      await writeFile(this.path, wavHeader(recordingFormat, 0));
      await this.#startCapture();
    });
  }

  /** Brings the file up to what has been played. */
  catchUp(): Promise<void> {
    return this.#inTurn(async () => {
      const [old] = this.#captures;
      if (old === undefined || (await this.#list())(old).bytes === 0) return;
      const next = await this.#startCapture();
      const find = await this.#list();
      old.size = find(old).bytes - find(next).bytes;
      await this.#monitor(`stopcapture ${find(old).index}`);
      await this.#keepOldest();
    });
  }

  close(): Promise<void> {
    return this.#inTurn(async () => {
      // This fails if QEMU has ended, and that has flushed the files too.
      for (const capture of this.#captures)
        await this.#list()
          .then(find => this.#monitor(`stopcapture ${find(capture).index}`))
          .catch(() => {});
      while (this.#captures.length > 0) await this.#keepOldest();
    });
  }

  async #inTurn(action: () => Promise<void>): Promise<void> {
    if (this.#qmp === undefined) return;
    const inTurn = turns.get(this.#qmp) ?? pLimit(1);
    turns.set(this.#qmp, inTurn);
    await inTurn(action);
  }

  #monitor(line: string): Promise<string> {
    return monitorOf(this.#qmp as Qmp)(line);
  }

  async #startCapture(): Promise<Capture> {
    const capture = {path: this.#workspace.file('capture.wav')};
    const {rate, channels} = recordingFormat;
    const quoted = capture.path.replace(/["\\]/g, '\\$&');
    this.#captures.push(capture);
    const answer = await this.#monitor(`wavcapture "${quoted}" ${this.#audiodev} ${rate} 16 ${channels}`);
    if (/fail|unknown|not found/i.test(answer))
      throw new HostError(`QEMU cannot record ${this.id}: ${answer.trim()}`);
    return capture;
  }

  /** All captures at one instant. */
  async #list(): Promise<(capture: Capture) => {index: number; bytes: number}> {
    const answer = await this.#monitor('info capture');
    const listed = [...answer.matchAll(/^\[(\d+)\]: .*[\\/](\d+-capture\.wav): (\d+) bytes/gm)];
    return ({path}) => {
      const [, index, , bytes] = listed.find(([, , name]) => name === basename(path)) ?? [];
      if (index !== undefined) return {index: Number(index), bytes: Number(bytes)};
      throw new HostError(`QEMU is not recording ${this.id}. It lists: ${answer.trim() || 'no capture'}`);
    };
  }

  async #keepOldest(): Promise<void> {
    const capture = this.#captures.shift() as Capture;
    const known = capture.size ?? (await sizeOf(capture)) - (await sizeOf(this.#captures[0]));
    const size = known - (known % frameSize);
    try {
      if (size > 0) {
        await pipeline(
          createReadStream(capture.path, {start: wavHeaderSize, end: wavHeaderSize + size - 1}),
          createWriteStream(this.path, {flags: 'a'}),
        );
        const written = (await stat(this.path)).size - wavHeaderSize;
        if (written !== this.#size + size) throw new Error('QEMU wrote only part of it; is TMPDIR full?');
        await writeFile(this.path, wavHeader(recordingFormat, written), {flag: 'r+'});
        this.#size = written;
      }
      await rm(capture.path, {force: true});
    } catch (error) {
      throw new HostError(`Cannot keep the sound in ${this.path}: ${messageOf(error)}`);
    }
  }
}

/** Of the samples in its file. One that QEMU did not live to start has none. */
async function sizeOf(capture: Capture | undefined): Promise<number> {
  const stats = capture && (await stat(capture.path).catch(() => undefined));
  return Math.max(0, (stats?.size ?? 0) - wavHeaderSize);
}
