// Draws the artifacts of results into a page, within the page's size budgets.

import {z} from 'zod';
import {readArtifact} from '../artifact.ts';
import {driversOf} from '../driver-starts.ts';
import {describeQuirks, type Result} from '../results.ts';
import {readTimeline, timelineLimits} from '../timeline.ts';
import {pack} from './document.ts';
import {linkTo} from './links.ts';
import type {Category, Detail, Run} from './page/model.ts';
import {rowsOf} from './rows.ts';
import {waveform, withSizes} from './waveform.ts';

const MiB = 2 ** 20;

/** docs/cli.md states these. Sizes are as they stand in the page. */
export const budgets = {
  details: 24 * MiB,
  pictures: 16 * MiB,
  onePicture: 2 * MiB,
  sounds: 8 * MiB,
  oneSound: 4 * MiB,
  /** Characters of a message, a trace or a difference between policies. */
  oneText: 100_000,
  /** Rows of each kind, shared among the runs that need a look, and among the others. */
  rows: {notable: 400_000, other: 100_000},
};

// With more runs than the budget was made for, each still gets its last moments.
const fewestRows = 40;
const largestRead = 256 * MiB;
const pngSignature = Buffer.from('89504e470d0a1a0a', 'hex');
const machineSchema = z.object({to: z.string(), start: z.string(), reason: z.string().optional()});

/** A result, with the folder of its results.json. */
export interface Source {
  result: Result;
  folder: string;
  category: Category;
  label?: string;
}

export interface Subject extends Omit<Detail, 'runs'> {
  sources: Source[];
  /** Whether it is among those that the reader came for. They are served first. */
  isNotable: boolean;
}

const bytesIn = (base64Length: number): number => (base64Length * 3) / 4;

const cut = (text: string): string =>
  text.length > budgets.oneText ? `${text.slice(0, budgets.oneText)}\n… (cut short)` : text;

export class Contents {
  /** Packed, in the order of the subjects. */
  readonly details: string[] = [];
  readonly #folder: string;
  readonly #media = new Map<string, number>();
  readonly #left = {details: budgets.details, pictures: budgets.pictures, sounds: budgets.sounds};

  /** `folder` is where the page will be. */
  constructor(folder: string, subjects: readonly Subject[]) {
    this.#folder = folder;
    for (const wanted of [true, false]) {
      const chosen = [...subjects.entries()].filter(([, {isNotable}]) => isNotable === wanted);
      const runs = chosen.reduce((sum, [, {sources}]) => sum + sources.length, 0);
      const share = Math.floor(budgets.rows[wanted ? 'notable' : 'other'] / runs);
      const most = Math.max(fewestRows, Math.min(share, timelineLimits.first + timelineLimits.last));
      for (const [index, {sources, isNotable: _, ...rest}] of chosen) {
        const packed = pack({...rest, runs: sources.map(source => this.#run(source, most))});
        this.details[index] = packed;
        this.#left.details -= packed.length;
      }
    }
  }

  /** Pictures and sounds, in base64. Equal ones are there once. */
  get media(): string[] {
    return [...this.#media.keys()];
  }

  #run({result, folder, category, label}: Source, mostRows: number): Run {
    const {durationMs, message, location, knownIssue, again} = result;
    const isFull = this.#left.details <= 0;
    const run: Run = {
      label,
      category,
      durationMs,
      message: cut(message),
      location,
      knownIssue,
      quirks: describeQuirks(result),
      again,
      machines: result.machines.flatMap(describeMachine),
      traces: [],
      policies: [],
      pictures: [],
      sounds: [],
      files: [],
      rows: rowsOf(
        result,
        readTimeline(folder, result),
        isFull ? {steps: fewestRows, events: 0} : {steps: mostRows, events: mostRows},
      ),
      notices: [],
    };
    if (isFull)
      run.notices.push('The page has reached its size limit, so the rest is only in the files above.');
    for (const artifact of result.artifacts) this.#add(run, folder, artifact, isFull);
    return run;
  }

  #add(run: Run, folder: string, artifact: string, onlyLink: boolean): void {
    const name = artifact.slice(artifact.indexOf('/') + 1);
    const link = linkTo(this.#folder, folder, artifact);
    if (link === undefined) return void run.notices.push(`${name} is not in the folder of the results.`);
    run.files.push({name, ...link});
    if (onlyLink) return;

    const read = (most = largestRead): Buffer => readArtifact(folder, artifact, most) ?? Buffer.alloc(0);
    const text = (): {name: string; text: string} => ({name, text: cut(read().toString().trimEnd())});
    if (/^(vm\d+-)?trace\.txt$/.test(name)) run.traces.push(text());
    else if (/^(vm\d+-)?policy\.txt$/.test(name)) run.policies.push(text());
    else if (/\.wav$/i.test(name)) this.#addSound(run, name, read());
    else if (/\.png$/i.test(name)) this.#addPicture(run, name, read(bytesIn(budgets.onePicture)));
  }

  #addSound(run: Run, name: string, wav: Buffer): void {
    const sound = waveform(name, wav);
    if (sound === undefined)
      return void run.notices.push(`${name} is not drawn: it is not 16-bit PCM, or is too long.`);
    const index = wav.length <= bytesIn(budgets.oneSound) ? this.#embed('sounds', withSizes(wav)) : undefined;
    run.sounds.push({...sound, index});
    if (index === undefined) run.notices.push(`The page has no room to play ${name}. Open it under Files.`);
  }

  #addPicture(run: Run, name: string, png: Buffer): void {
    const isPng = png.subarray(0, pngSignature.length).equals(pngSignature);
    const index = isPng ? this.#embed('pictures', png) : undefined;
    if (index !== undefined) run.pictures.push({name, index});
    else run.notices.push(`${name} is not shown: it is not a PNG file, or the page has no room for it.`);
  }

  /** Gives the file's index in `media`, if its budget has room. */
  #embed(budget: 'pictures' | 'sounds', file: Buffer): number | undefined {
    const text = file.toString('base64');
    if (!this.#media.has(text) && text.length <= this.#left[budget]) {
      this.#media.set(text, this.#media.size);
      this.#left[budget] -= text.length;
    }
    return this.#media.get(text);
  }
}

function describeMachine(machine: unknown): string[] {
  const {data} = machineSchema.safeParse(machine);
  if (data === undefined) return [];
  const start = data.start === 'cold' ? 'cold boot' : data.start.replace('-', ' ');
  const drivers = (driversOf(machine) ?? []).map(({path, devices, hasBinding}) =>
    hasBinding === false
      ? `; ${path} has no driver binding`
      : `; ${path} was started on ${devices.join(', ') || 'no device'}`,
  );
  return [`${start} to ${data.to}${data.reason ? ` (${data.reason})` : ''}${drivers.join('')}`];
}
