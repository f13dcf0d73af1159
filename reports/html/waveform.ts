import type {Sound} from './page/model.ts';

const slices = 800;
const mostChannels = 8;
// WAVE_FORMAT_PCM and WAVE_FORMAT_EXTENSIBLE.
const formats = [1, 0xfffe];

/** The outline of a WAV file of 16-bit PCM; undefined for any other file. */
export function waveform(name: string, wav: Buffer): Sound | undefined {
  const [format, data] = [chunk(wav, 'fmt '), chunk(wav, 'data')];
  if (format === undefined || data === undefined || format.length < 16) return undefined;
  const [tag, channelCount] = [format.readUInt16LE(0), format.readUInt16LE(2)];
  const [sampleRate, bits] = [format.readUInt32LE(4), format.readUInt16LE(14)];
  if (!formats.includes(tag) || bits !== 16 || sampleRate === 0) return undefined;
  if (channelCount === 0 || channelCount > mostChannels) return undefined;

  const samples = new DataView(data.buffer, data.byteOffset, data.length);
  const frames = Math.floor(data.length / 2 / channelCount);
  const count = Math.min(slices, frames);
  const outline = (channel: number): number[] =>
    Array.from({length: count}).flatMap((_, slice) => {
      let [low, high] = [Infinity, -Infinity];
      const end = Math.floor(((slice + 1) * frames) / count);
      for (let frame = Math.floor((slice * frames) / count); frame < end; frame++) {
        const sample = samples.getInt16((frame * channelCount + channel) * 2, true);
        if (sample < low) low = sample;
        if (sample > high) high = sample;
      }
      return [low, high];
    });
  const channels = Array.from({length: channelCount}, (_, channel) => outline(channel));
  return {name, sampleRate, seconds: frames / sampleRate, channels};
}

/** A copy whose header has the true sizes, since a browser does not play a file that QEMU left unclosed. */
export function withSizes(wav: Buffer): Buffer {
  const copy = Buffer.from(wav);
  const data = chunk(copy, 'data');
  if (data === undefined) return copy;
  // The size of a chunk stands just before its content, and the whole file is a chunk too.
  for (const content of [copy.subarray(8), data])
    copy.writeUInt32LE(content.length, content.byteOffset - copy.byteOffset - 4);
  return copy;
}

function chunk(wav: Buffer, id: string): Buffer | undefined {
  if (wav.toString('latin1', 0, 4) !== 'RIFF' || wav.toString('latin1', 8, 12) !== 'WAVE') return undefined;
  for (let start = 20; start <= wav.length; ) {
    const size = wav.readUInt32LE(start - 4);
    // QEMU fills in the sizes when it closes the file, which a killed one never does.
    if (wav.toString('latin1', start - 8, start - 4) === id)
      return wav.subarray(start, size === 0 ? undefined : start + size);
    start += size + (size % 2) + 8;
  }
  return undefined;
}
