// RIFF WAVE files: any usual kind is read, and 16-bit PCM is written.
import {closeSync, openSync, readSync, statSync} from 'node:fs';
import {bytes, struct, text, u16, u32} from '../../images/struct.ts';
import {InputError, messageOf} from '../base/errors.ts';
import {type Block, blocksOf, lengthOf, type Signal, signal} from './signal.ts';

const Chunk = struct({id: text(4), size: u32});
const Riff = struct({id: text(4), size: u32, form: text(4)});
const Format = struct({
  formatTag: u16,
  channels: u16,
  samplesPerSec: u32,
  avgBytesPerSec: u32,
  blockAlign: u16,
  bitsPerSample: u16,
});
/** What WAVEFORMATEXTENSIBLE adds. Its SubFormat GUID starts with the format tag. */
const Extension = struct({size: u16, validBits: u16, channelMask: u32, formatTag: u16, guid: bytes(14)});

const [PCM, IEEE_FLOAT, EXTENSIBLE] = [1, 3, 0xfffe];
const otherFormats: Record<number, string> = {2: 'ADPCM', 6: 'A-law', 7: 'µ-law', 17: 'IMA ADPCM', 85: 'MP3'};
const otherContainers: Record<string, string> = {
  RIFX: 'a big-endian WAV',
  RF64: 'an RF64 file',
  fLaC: 'a FLAC file',
  OggS: 'an Ogg file',
  FORM: 'an AIFF file',
  vers: 'text, perhaps a Git LFS pointer',
};
/** A program that writes to a pipe cannot know the size, and gives at least this. */
const unknownSize = 0x7fff_0000;
export const rates = {lowest: 1000, highest: 768_000};
export const wavHeaderSize = Riff.size + Chunk.size + Format.size + Chunk.size;

/** How much of each speaker goes to the left and to the right, in the order of dwChannelMask's bits. */
const speakers = Object.values({
  FRONT_LEFT: [1, 0],
  FRONT_RIGHT: [0, 1],
  FRONT_CENTER: [Math.SQRT1_2, Math.SQRT1_2],
  LOW_FREQUENCY: [0, 0],
  BACK_LEFT: [Math.SQRT1_2, 0],
  BACK_RIGHT: [0, Math.SQRT1_2],
  FRONT_LEFT_OF_CENTER: [Math.SQRT1_2, 0],
  FRONT_RIGHT_OF_CENTER: [0, Math.SQRT1_2],
  BACK_CENTER: [0.5, 0.5],
  SIDE_LEFT: [Math.SQRT1_2, 0],
  SIDE_RIGHT: [0, Math.SQRT1_2],
});

export interface Layout {
  rate: number;
  channels: number;
  isFloat: boolean;
  sampleSize: number;
  channelMask: number;
}

/** Bytes that can be read at any place. */
export interface Store {
  name: string;
  size: number;
  read(offset: number, size: number): Buffer;
}

export function memoryStore(name: string, content: Uint8Array): Store {
  const buffer = Buffer.from(content.buffer, content.byteOffset, content.length);
  return {name, size: buffer.length, read: (offset, size) => buffer.subarray(offset, offset + size)};
}

/** The file is open only during a read, so a sound needs no closing. */
export function fileStore(path: string): Store {
  const trying = <T>(action: () => T): T => {
    try {
      return action();
    } catch (error) {
      throw new InputError(`Cannot read ${path}: ${messageOf(error)}`);
    }
  };
  const read = (offset: number, size: number): Buffer => {
    const buffer = Buffer.allocUnsafe(size);
    const fd = openSync(path, 'r');
    try {
      if (readSync(fd, buffer, 0, size, offset) < size) throw new Error('it has shrunk since it was opened');
      return buffer;
    } finally {
      closeSync(fd);
    }
  };
  const stats = trying(() => statSync(path));
  if (!stats.isFile()) throw new InputError(`${path} is not a file; name a WAV file.`);
  return {name: path, size: stats.size, read: (offset, size) => trying(() => read(offset, size))};
}

const damaged = ({name}: Store, cause: string): InputError =>
  new InputError(`${name} is a damaged WAV file: ${cause}. Export or copy it again.`);
const foreign = ({name}: Store, cause: string): InputError =>
  new InputError(`${name} ${cause}. Convert it to a PCM WAV file, as with "sox IN -b 16 OUT.wav".`);

export function parseWav(store: Store): Signal {
  if (store.size < Riff.size) throw damaged(store, `it has only ${store.size} bytes`);
  const {id, form} = Riff.read(store.read(0, Riff.size), 0);
  if (id !== 'RIFF' || form !== 'WAVE') {
    const known = Object.hasOwn(otherContainers, id) && otherContainers[id];
    throw foreign(store, known ? `is ${known}` : 'is no WAV file: it does not start with RIFF and WAVE');
  }
  let layout: Layout | undefined;
  let data: {offset: number; size: number} | undefined;
  // The RIFF size is often wrong in files that play well, so the chunks are followed to the file's end.
  for (let at = Riff.size; !(layout && data) && at + Chunk.size <= store.size; ) {
    const chunk = Chunk.read(store.read(at, Chunk.size), 0);
    if (!/^[ -~]{4}$/.test(chunk.id)) throw damaged(store, `no chunk starts at byte ${at}, where one must`);
    const offset = at + Chunk.size;
    const left = store.size - offset;
    const size = chunk.id === 'data' && chunk.size >= unknownSize ? Math.min(chunk.size, left) : chunk.size;
    if (size > left)
      throw damaged(store, `its "${chunk.id}" chunk is cut off after ${left} of ${size} bytes`);
    if (chunk.id === 'fmt ')
      layout = parseFormat(store, store.read(offset, Math.min(size, Format.size + Extension.size)));
    if (chunk.id === 'data') data = {offset, size};
    at = offset + size + (size % 2);
  }
  if (!layout || !data) throw damaged(store, `it has no "${layout ? 'data' : 'fmt '}" chunk`);
  const frameSize = layout.channels * layout.sampleSize;
  if (data.size === 0 && store.size > data.offset)
    throw damaged(store, 'its header gives no samples, as when the program that wrote it was interrupted');
  if (data.size % frameSize !== 0)
    throw damaged(store, `its ${data.size} bytes of samples are no whole number of ${frameSize}-byte frames`);
  return samplesIn(store, layout, data.offset, data.size / frameSize);
}

function parseFormat(store: Store, chunk: Buffer): Layout {
  const tooShort = (): InputError => damaged(store, `its "fmt " chunk has only ${chunk.length} bytes`);
  if (chunk.length < Format.size) throw tooShort();
  const format = Format.read(chunk, 0);
  const {channels, samplesPerSec: rate, blockAlign, bitsPerSample: bits} = format;
  if (format.formatTag === EXTENSIBLE && chunk.length < Format.size + Extension.size) throw tooShort();
  const {formatTag, channelMask} =
    format.formatTag === EXTENSIBLE ? Extension.read(chunk, Format.size) : {...format, channelMask: 0};
  if (formatTag !== PCM && formatTag !== IEEE_FLOAT)
    throw foreign(store, `is encoded as ${otherFormats[formatTag] ?? `format 0x${formatTag.toString(16)}`}`);
  const isFloat = formatTag === IEEE_FLOAT;
  const sampleSize = Math.ceil(bits / 8);
  if (channels === 0) throw damaged(store, 'it has no channels');
  if (rate < rates.lowest || rate > rates.highest) throw damaged(store, `its sample rate is ${rate} Hz`);
  if (!(isFloat ? [4, 8] : [1, 2, 3, 4]).includes(sampleSize))
    throw damaged(store, `its ${isFloat ? 'floating-point' : 'integer'} samples have ${bits} bits`);
  if (blockAlign !== channels * sampleSize)
    throw damaged(store, `a frame of ${channels} × ${bits} bits cannot have ${blockAlign} bytes`);
  return {rate, channels, isFloat, sampleSize, channelMask};
}

/** Interleaved samples. More than two channels are mixed down to two. */
export function samplesIn(store: Store, layout: Layout, offset: number, frames: number): Signal {
  const {rate, channels, isFloat, sampleSize} = layout;
  const frameSize = channels * sampleSize;
  const step = isFloat ? 0 : 2 ** (1 - 8 * sampleSize);
  const shares = channels > 2 ? mixdown(layout) : undefined;
  return signal({rate, channels: channels === 1 ? 1 : 2, frames, step}, (block, start) => {
    const count = lengthOf(block);
    const raw = store.read(offset + start * frameSize, count * frameSize);
    const view = new DataView(raw.buffer, raw.byteOffset, raw.length);
    for (let channel = 0; channel < channels; channel++) {
      const samples = shares ? new Float32Array(count) : (block[channel] as Float32Array);
      decode(view, channel * sampleSize, layout, samples);
      const wrong = isFloat ? samples.findIndex(sample => !Number.isFinite(sample)) : -1;
      if (wrong >= 0) throw damaged(store, `frame ${start + wrong} holds ${samples[wrong]}`);
      if (shares) mix(samples, shares[channel] ?? [], block);
    }
  });
}

function mixdown({channels, channelMask}: Layout): number[][] {
  const named = speakers.filter((_, bit) => channelMask === 0 || channelMask & (1 << bit));
  const shares = Array.from({length: channels}, (_, channel) => named[channel] ?? [0.5, 0.5]);
  // Scaled so that neither side can clip.
  const sums = [0, 1].map(side => shares.reduce((sum, share) => sum + (share[side] ?? 0), 0));
  return shares.map(share => share.map(each => each / Math.max(1, ...sums)));
}

function mix(samples: Float32Array, shares: number[], block: Block): void {
  for (const [side, into] of block.entries()) {
    const share = shares[side] ?? 0;
    for (let index = 0; index < into.length; index++)
      into[index] = (into[index] as number) + (samples[index] as number) * share;
  }
}

// A loop for each encoding, since this runs for every sample of every pass.
function decode(
  view: DataView,
  at: number,
  {channels, isFloat, sampleSize}: Layout,
  into: Float32Array,
): void {
  const stride = channels * sampleSize;
  const count = into.length;
  if (isFloat && sampleSize === 4)
    for (let i = 0; i < count; i++, at += stride) into[i] = view.getFloat32(at, true);
  else if (isFloat) for (let i = 0; i < count; i++, at += stride) into[i] = view.getFloat64(at, true);
  else if (sampleSize === 1)
    for (let i = 0; i < count; i++, at += stride) into[i] = (view.getUint8(at) - 0x80) / 0x80;
  else if (sampleSize === 2)
    for (let i = 0; i < count; i++, at += stride) into[i] = view.getInt16(at, true) / 0x8000;
  else if (sampleSize === 3)
    for (let i = 0; i < count; i++, at += stride)
      into[i] = (view.getInt16(at + 1, true) * 0x100 + view.getUint8(at)) / 0x80_0000;
  else for (let i = 0; i < count; i++, at += stride) into[i] = view.getInt32(at, true) / 0x8000_0000;
}

export function pcm16Layout(rate: number, channels: number): Layout {
  return {rate, channels, isFloat: false, sampleSize: 2, channelMask: 0};
}

/** Signed, little-endian and interleaved. */
export function encodePcm16(source: Signal): Buffer {
  const pcm = Buffer.alloc(source.frames * source.channels * 2);
  for (const [block, start] of blocksOf(source)) {
    for (const [channel, samples] of block.entries()) {
      for (let index = 0; index < samples.length; index++) {
        const value = Math.max(-0x8000, Math.min(0x7fff, Math.round((samples[index] as number) * 0x8000)));
        pcm.writeInt16LE(value, ((start + index) * source.channels + channel) * 2);
      }
    }
  }
  return pcm;
}

/** For `size` bytes of 16-bit PCM. */
export function wavHeader({rate, channels}: {rate: number; channels: number}, size: number): Buffer {
  const blockAlign = channels * 2;
  return Buffer.concat([
    Riff.encode({id: 'RIFF', size: wavHeaderSize - Chunk.size + size, form: 'WAVE'}),
    Chunk.encode({id: 'fmt ', size: Format.size}),
    Format.encode({
      formatTag: PCM,
      channels,
      samplesPerSec: rate,
      avgBytesPerSec: rate * blockAlign,
      blockAlign,
      bitsPerSample: 16,
    }),
    Chunk.encode({id: 'data', size}),
  ]);
}
