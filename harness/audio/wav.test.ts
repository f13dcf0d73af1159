// sox makes the references, and judges what we write.
import {readFileSync, truncateSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {execa} from 'execa';
import {FirmwareFailure, InputError} from '../base/errors.ts';
import {folder} from '../vm/testing/machines.ts';
import {readWav} from './sound.ts';
import {note, right, sharp} from './testing/signals.ts';
import {tone} from './tone.ts';

const sox = async (input, format, effects = '') => {
  const words = `-R -t wav - ${format} -t wav - ${effects}`.split(' ').filter(Boolean);
  return Buffer.from(
    (await execa('sox', words, {input, encoding: 'buffer', stripFinalNewline: false})).stdout,
  );
};

const chunk = (id, body) => {
  const size = Buffer.alloc(4);
  size.writeUInt32LE(body.length);
  return Buffer.concat([Buffer.from(id), size, Buffer.from(body), Buffer.alloc(body.length % 2)]);
};

test('sox finds in our file what we measure', async t => {
  const {stderr} = await execa('sox', '-t wav - -n stats'.split(' '), {input: right().toWav()});
  t.regex(stderr, /Pk lev dB +\S+ +-6\.00 +-12\.00/);
  t.regex(stderr, /RMS lev dB +\S+ +-9\.01 +-15\.01/);
  t.regex(stderr, /Length s +0\.300/);
  const {left, right: other} = right().measure();
  t.deepEqual([left.level.toFixed(2), other.peak.toFixed(2)], ['-6.00', '-12.00']);
});

test('a reference in another rate, depth or encoding is converted', async t => {
  for (const format of [
    '-r 8000 -b 8',
    '-r 22050 -b 16',
    '-r 44100 -b 24',
    '-r 96000 -b 32',
    '-r 11025 -e float -b 32',
    '-r 48000 -e float -b 64',
  ]) {
    const matches = await sox(right().toWav(), format, 'pad 0.7 0.2');
    t.notThrows(() => readWav(matches).check({...note, floor: -30}), format);
    t.notThrows(() => right().check({matches}), format);
    t.throws(() => sharp().check({matches}), {instanceOf: FirmwareFailure}, format);
  }
});

test('a reference with one channel, or six, is converted', async t => {
  const both = tone({frequency: 440, duration: '200ms'});
  const mono = await sox(both.toWav(), '-c 1');
  t.is(readWav(mono).channels, 1);
  t.notThrows(() => both.check({matches: mono}));
  t.notThrows(() => readWav(mono).check({matches: both}));
  t.throws(() => tone({frequency: 440, duration: '200ms', right: 'silent'}).check({matches: mono}));

  // Only the back speakers, then only the centre.
  const back = await sox(right().toWav(), '-c 6', 'remix 0 0 0 0 1 2');
  t.notThrows(() => right().check({matches: back}));
  const centre = await sox(both.toWav(), '-c 6', 'remix 0 0 1 0 0 0');
  t.notThrows(() => both.check({matches: centre}));
});

test("our conversion agrees with sox's", async t => {
  const sweep = await sox(
    tone({duration: '500ms'}).toWav(),
    '-r 48000',
    'synth 0.5 sine 100-3000 vol 0.5 fade 0.02 0.5 0.02',
  );
  for (const rate of [8000, 44_100, 96_000]) {
    const ours = readWav(sweep).convert({rate});
    const matches = await sox(sweep, `-r ${rate}`);
    t.notThrows(() => ours.check({matches, difference: -35, level: -6}), `${rate}`);
  }
});

test('extra chunks are passed over, wherever they are', t => {
  const wav = right().toWav();
  const [format, data] = [wav.subarray(12, 36), wav.subarray(36)];
  const odd = chunk('LIST', 'data!');
  for (const chunks of [
    [chunk('JUNK', ''), format, odd, data, chunk('id3 ', 'x')],
    [data, odd, format],
  ])
    t.deepEqual(readWav(chunk('RIFF', Buffer.concat([Buffer.from('WAVE'), ...chunks]))).toWav(), wav);
});

test('a damaged file is refused with the cause', async t => {
  const wav = right().toWav();
  const patched = (offset, value, size, from = wav) => {
    const copy = Buffer.from(from);
    copy.writeUIntLE(value, offset, size);
    return copy;
  };
  const floats = await sox(wav, '-e float -b 32');
  for (const [content, message] of [
    [Buffer.alloc(0), /only 0 bytes/],
    [Buffer.from('fLaC and so on'), /is a FLAC file\. Convert it/],
    [Buffer.from('Some other thing'), /does not start with RIFF/],
    [wav.subarray(0, 1000), /"data" chunk is cut off after 956 of 57600 bytes/],
    [wav.subarray(0, 36), /no "data" chunk/],
    [Buffer.concat([wav.subarray(0, 12), wav.subarray(36)]), /no "fmt " chunk/],
    [patched(16, 8, 4), /"fmt " chunk has only 8 bytes/],
    [patched(16, 20, 4), /no chunk starts at byte 40/],
    [patched(20, 0xfffe, 2), /"fmt " chunk has only 16 bytes/],
    [patched(22, 0, 2), /no channels/],
    [patched(24, 0, 4), /sample rate is 0 Hz/],
    [patched(32, 3, 2), /2 × 16 bits cannot have 3 bytes/],
    [patched(34, 64, 2), /integer samples have 64 bits/],
    [patched(40, 0, 4), /header gives no samples/],
    [patched(40, 1001, 4), /no whole number of 4-byte frames/],
    [await sox(wav, '-e ima-adpcm'), /encoded as IMA ADPCM/],
    [patched(floats.length - 4, 0x7fc0_0000, 4, floats), /frame 14399 holds NaN/],
  ])
    t.throws(() => right().check({matches: content}), {instanceOf: InputError, message});
});

test('a file that shrinks, or is a folder, is refused by its name', t => {
  const path = join(folder(t), 'chime.wav');
  writeFileSync(path, right().toWav());
  const sound = readWav(path);
  t.deepEqual(sound.toWav(), readFileSync(path));
  truncateSync(path, 100);
  t.throws(() => sound.measure(), {instanceOf: InputError, message: /chime\.wav: it has shrunk/});
  t.throws(() => readWav(folder(t)), {instanceOf: InputError, message: /is not a file/});
});
