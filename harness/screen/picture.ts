// Pictures: from QEMU, to and from PNG, and how two differ.
import {HostError} from '../base/errors.ts';

/** Four bytes a pixel: red, green, blue and alpha. */
export interface Picture {
  width: number;
  height: number;
  data: Buffer;
}

/** In pixels, from the top left corner of the display. */
export interface Rectangle {
  x: number;
  y: number;
  width: number;
  height: number;
}

export interface Difference {
  pixels: number;
  /** The smallest rectangle around them. */
  bounds: Rectangle;
  /** The first picture, faded, with those pixels in red. */
  picture: Picture;
}

export const sizeOf = ({width, height}: {width: number; height: number}): string => `${width}x${height}`;

/** Netpbm's P6, which every QEMU writes; PNG needs one that was built with libpng. */
export function fromPpm(file: Buffer): Picture {
  const [header = '', across, down] = /^P6\s(\d+)\s(\d+)\s255\s/.exec(file.toString('latin1', 0, 32)) ?? [];
  const [width, height] = [Number(across), Number(down)];
  if (file.length !== header.length + width * height * 3)
    throw new HostError("QEMU's screenshot is incomplete; is TMPDIR full?");
  const data = Buffer.alloc(width * height * 4, 0xff);
  for (let from = header.length, to = 0; from < file.length; to++) {
    data[to++] = file[from++] as number;
    data[to++] = file[from++] as number;
    data[to++] = file[from++] as number;
  }
  return {width, height, data};
}

export async function fromPng(file: Buffer): Promise<Picture> {
  const {PNG} = await import('pngjs');
  const {width, height, data} = PNG.sync.read(file);
  return {width, height, data};
}

export async function toPng(picture: Picture): Promise<Buffer> {
  const {PNG} = await import('pngjs');
  // Trying every filter on every row takes several times as long, and gains little on flat colours.
  return PNG.sync.write(Object.assign(new PNG(), picture), {filterType: 1});
}

/** Undefined if the region is not wholly in the picture. */
export function crop(picture: Picture, {x, y, width, height}: Rectangle): Picture | undefined {
  if (x + width > picture.width || y + height > picture.height) return undefined;
  const rows = Array.from({length: height}, (_, row) => {
    const start = ((y + row) * picture.width + x) * 4;
    return picture.data.subarray(start, start + width * 4);
  });
  return {width, height, data: Buffer.concat(rows)};
}

/** For pictures of one size. `threshold` is how far colours may be apart, from 0 to 1 for black against white. */
export async function difference(
  expected: Picture,
  actual: Picture,
  threshold: number,
  masks: readonly Rectangle[],
): Promise<Difference> {
  const {default: pixelmatch} = await import('pixelmatch');
  const {width, height} = expected;
  const ignoreMask = new Uint8Array(width * height);
  const within = (value: number, most: number): number => Math.min(Math.max(value, 0), most);
  for (const mask of masks) {
    const [left, right] = [within(mask.x, width), within(mask.x + mask.width, width)];
    for (let row = within(mask.y, height); row < within(mask.y + mask.height, height); row++)
      ignoreMask.fill(1, row * width + left, row * width + right);
  }
  const data = Buffer.alloc(expected.data.length);
  // Firmware does not smooth its edges, so a pixel that looks smoothed is a real difference.
  const options = {threshold, ignoreMask, includeAA: true};
  const pixels = pixelmatch(expected.data, actual.data, data, width, height, options);
  const picture = {width, height, data};
  return {pixels, picture, bounds: pixels === 0 ? {x: 0, y: 0, width: 0, height: 0} : aroundRed(picture)};
}

function aroundRed({width, height, data}: Picture): Rectangle {
  let [left, top, right, bottom] = [width, height, 0, 0];
  for (let index = 0; index < width * height; index++) {
    // All else is gray.
    if (data[index * 4] === data[index * 4 + 1]) continue;
    const [x, y] = [index % width, Math.floor(index / width)];
    [left, top, right, bottom] = [Math.min(left, x), Math.min(top, y), Math.max(right, x), y];
  }
  return {x: left, y: top, width: right - left + 1, height: bottom - top + 1};
}
