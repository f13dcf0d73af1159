// The display device: screenshots, and waiting for it to match a reference.
import {readFile, rm, writeFile} from 'node:fs/promises';
import {basename} from 'node:path';
import {setTimeout as delay} from 'node:timers/promises';
import {z} from 'zod';
import {type Duration, durationSchema} from '../base/duration.ts';
import {FirmwareFailure, InputError} from '../base/errors.ts';
import type {RunStep} from '../host/steps.ts';
import type {Workspace} from '../host/workspace.ts';
import {inputPath} from '../input/host-files.ts';
import {keys, validate} from '../input/validate.ts';
import {NoDisplay, type Qmp} from '../qemu/qmp.ts';
import {fromPpm, type Picture, toPng} from './picture.ts';
import {
  compare,
  type MatchOptions,
  type Mismatch,
  matchShape,
  readReference,
  referenceSchema,
  regionOf,
  tooSmall,
  writeReference,
} from './reference.ts';

export interface PictureOptions extends MatchOptions {
  timeout?: Duration | undefined;
}

/** What the display needs of its machine. */
export interface DisplayHost {
  qmp: Pick<Qmp, 'execute'>;
  workspace: Workspace;
  wait: RunStep;
  act: RunStep;
  /** The path for a file to keep. */
  artifact(name: string): string;
  updatesReferences: boolean;
}

export const screenshotNameSchema = z
  .string()
  .regex(/^\w[\w .-]*$/, 'expected a plain file name, without folders');
const pictureSchema = keys({...matchShape, timeout: durationSchema.optional()});

// QEMU has no event for a change of the display.
const pollMs = 100;
/** A new reference is taken from a display that has not changed for so long. */
const stillMs = 2000;

/** Undefined if the machine has no display. */
export async function capture({
  qmp,
  workspace,
}: Pick<DisplayHost, 'qmp' | 'workspace'>): Promise<Picture | undefined> {
  const filename = workspace.file('display.ppm');
  try {
    await qmp.execute('screendump', {filename});
    return fromPpm(await readFile(filename));
  } catch (error) {
    if (error instanceof NoDisplay) return undefined;
    throw error;
  } finally {
    await rm(filename, {force: true});
  }
}

export class Display {
  readonly #host: DisplayHost;
  #screenshots = 0;

  constructor(host: DisplayHost) {
    this.#host = host;
  }

  async screenshot(name = `screenshot-${++this.#screenshots}`): Promise<string> {
    const stem = validate(screenshotNameSchema, name, 'screenshot()').replace(/\.png$/, '');
    return this.#host.act('taking a screenshot', async () => this.#keep(stem, await this.#capture()));
  }

  async expectPicture(reference: string, given: PictureOptions = {}): Promise<void> {
    validate(referenceSchema, reference, 'screen.expectPicture()');
    const options = validate(pictureSchema, given, 'screen.expectPicture()');
    const {workspace, act, wait, updatesReferences} = this.#host;
    const path = inputPath(workspace.baseDir, reference);
    const stem = basename(reference).slice(0, -'.png'.length);
    let expected: Picture | undefined;
    let last: Mismatch | undefined;
    const matches = async (display: Picture): Promise<boolean> => {
      if (expected === undefined) return false;
      last = await compare(expected, display, options);
      if (last === undefined) await this.#keep(`${stem}-matched`, regionOf(display, options) ?? display);
      return last === undefined;
    };

    // The first look needs no progress, so it works on a guest that has crashed or found nothing to boot.
    let display = await act(`comparing the display with ${reference}`, async () => {
      expected = await readReference(path, options).catch((error: unknown) => {
        if (updatesReferences) return undefined;
        throw error;
      });
      return this.#capture();
    });
    if (await matches(display)) return;

    const watch = async (signal: AbortSignal): Promise<void> => {
      let still = {since: performance.now(), picture: regionOf(display, options)};
      for (;;) {
        await delay(pollMs, undefined, {signal});
        const before = display;
        display = await this.#capture();
        if (!display.data.equals(before.data) && (await matches(display))) return;
        if (!updatesReferences) continue;
        const picture = regionOf(display, options);
        if (still.picture === undefined || (await compare(still.picture, display, options)) !== undefined) {
          last = picture
            ? {cause: 'It keeps changing; mask what moves.', actual: picture}
            : tooSmall(display);
          still = {since: performance.now(), picture};
        } else if (performance.now() - still.since > stillMs) {
          const steady = still.picture;
          signal.throwIfAborted();
          return act(`updating ${reference}`, () => writeReference(path, steady));
        }
      }
    };
    const {timeout} = options;
    const explain = (): string => `${last?.cause ?? ''} See ${stem}-*.png among the logs.\n`;
    try {
      // A short time-out is meant for the comparison, and would end before the display counts as still.
      await (updatesReferences
        ? act(`waiting for the display to stand still for ${reference}`, watch, {explain})
        : wait(`waiting for the display to match ${reference}`, watch, {timeout, explain}));
    } catch (error) {
      const pictures =
        error instanceof FirmwareFailure ? {expected, actual: last?.actual, diff: last?.diff} : {};
      for (const [role, picture] of Object.entries(pictures))
        if (picture) await this.#keep(`${stem}-${role}`, picture);
      throw error;
    }
  }

  async #capture(): Promise<Picture> {
    const picture = await capture(this.#host);
    if (picture !== undefined) return picture;
    throw new InputError('The machine has no display. Add vga() (in YAML: vga) to its devices.');
  }

  async #keep(stem: string, picture: Picture): Promise<string> {
    const path = this.#host.artifact(`${stem}.png`);
    await writeFile(path, await toPng(picture));
    return path;
  }
}
