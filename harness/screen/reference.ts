// A reference PNG, and what counts as matching it.
import {mkdirSync, writeFileSync} from 'node:fs';
import {readFile} from 'node:fs/promises';
import {dirname} from 'node:path';
import {z} from 'zod';
import {replaceFile} from '../../images/replace-file.ts';
import {InputError, messageOf} from '../base/errors.ts';
import {keys} from '../input/validate.ts';
import {crop, difference, fromPng, type Picture, type Rectangle, sizeOf, toPng} from './picture.ts';

export interface MatchOptions {
  /** The part of the display that the reference shows. The default is all of it. */
  region?: Rectangle | undefined;
  /** Parts of the display that may differ, such as a clock. */
  mask?: readonly Rectangle[] | undefined;
  /** How far the colours of a pixel may be apart, from 0 (the default) to 1 for black against white. */
  threshold?: number | undefined;
  /** How many pixels may be further apart than that. The default is 0. */
  maxDiffPixels?: number | undefined;
}

const rectangle = keys({x: z.int().min(0), y: z.int().min(0), width: z.int().min(1), height: z.int().min(1)});

export const matchShape = {
  region: rectangle.optional(),
  mask: z.array(rectangle).readonly().optional(),
  threshold: z.number().min(0).lt(1).optional(),
  maxDiffPixels: z.int().min(0).optional(),
};

// The name also guards what --update-screenshots may replace.
export const referenceSchema = z.string().regex(/\.png$/i, 'expected the path of a file that ends in .png');

export interface Mismatch {
  /** A sentence. */
  cause: string;
  actual: Picture;
  diff?: Picture;
}

/** The part of the display that is compared, if the display has it. */
export function regionOf(display: Picture, {region}: MatchOptions): Picture | undefined {
  return region === undefined ? display : crop(display, region);
}

export function tooSmall(display: Picture): Mismatch {
  return {cause: `The region does not fit on the display, which is ${sizeOf(display)}.`, actual: display};
}

export async function compare(
  expected: Picture,
  display: Picture,
  options: MatchOptions,
): Promise<Mismatch | undefined> {
  const {region: {x, y} = {x: 0, y: 0}, mask = [], threshold = 0, maxDiffPixels = 0} = options;
  const actual = regionOf(display, options);
  if (actual === undefined) return tooSmall(display);
  if (sizeOf(actual) !== sizeOf(expected))
    return {cause: `The display is ${sizeOf(actual)}, and the reference ${sizeOf(expected)}.`, actual};
  const masks = mask.map(each => ({...each, x: each.x - x, y: each.y - y}));
  const {pixels, bounds, picture} = await difference(expected, actual, threshold, masks);
  if (pixels <= maxDiffPixels) return undefined;
  const where = `within ${sizeOf(bounds)} at x ${x + bounds.x}, y ${y + bounds.y}`;
  const cause = `${pixels} of ${actual.width * actual.height} pixels differ, ${where}; ${maxDiffPixels} may.`;
  return {cause, actual, diff: picture};
}

const pngSignature = Buffer.from('\x89PNG\r\n\x1a\n', 'latin1');
const cure = 'To make it from the display, run with --update-screenshots.';

export async function readReference(path: string, {region}: MatchOptions): Promise<Picture> {
  const refusal = (fault: string): InputError => new InputError(`The reference ${path} ${fault}. ${cure}`);
  const file = await readFile(path).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT') throw refusal('does not exist');
    throw new InputError(`The reference ${path} cannot be read: ${messageOf(error)}`);
  });
  if (!file.subarray(0, pngSignature.length).equals(pngSignature)) throw refusal('is not a PNG file');
  const picture = await fromPng(file).catch((error: unknown) => {
    throw refusal(`is damaged or cut short (${messageOf(error)})`);
  });
  if (region !== undefined && sizeOf(region) !== sizeOf(picture))
    throw refusal(`is ${sizeOf(picture)}, but the region is ${sizeOf(region)}`);
  return picture;
}

export async function writeReference(path: string, picture: Picture): Promise<void> {
  const file = await toPng(picture);
  try {
    mkdirSync(dirname(path), {recursive: true});
    await replaceFile(path, async fd => writeFileSync(fd, file));
  } catch (error) {
    throw new InputError(`The reference could not be updated. ${messageOf(error)}`);
  }
}
