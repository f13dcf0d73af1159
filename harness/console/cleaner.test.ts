import test from 'ava';
import fc from 'fast-check';
import {Cleaner} from './cleaner.ts';

const clean = (...chunks: (string | Buffer)[]) => {
  const cleaner = new Cleaner();
  return chunks.map(chunk => cleaner.push(Buffer.from(chunk))).join('');
};

test('colours and carriage returns go', t => {
  t.is(clean('\x1b[1m\x1b[33mShell> \x1b[0mver\r\nv2\r\n'), 'Shell> ver\nv2\n');
});

test('every state of an overwritten line is kept', t => {
  t.is(clean('load 10%\rload 55%'), 'load 10%\nload 55%');
});

test('text placed on another row starts a line', t => {
  t.is(clean('\x1b[02;05HOne\x1b[03;05HTwo'), 'One\nTwo');
});

test('the text is the same wherever the reads are split', t => {
  const piece = fc.constantFrom(
    ...['a', 'Shell> ', 'é', '日本', '😀', '\r', '\n', '\b', ' '],
    ...['\x1b[0m', '\x1b[2J', '\x1b[01;01H', '\x1b[05;12H', '\x1b[=3h', '\x1b[3D', '\x1b]0;title\x07'],
  );
  const property = fc.property(fc.array(piece, {maxLength: 30}), fc.array(fc.nat()), (pieces, cuts) => {
    const bytes = Buffer.from(pieces.join(''));
    const ends = [...cuts.map(cut => cut % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
    const whole = clean(bytes);
    t.is(clean(...ends.map((end, index) => bytes.subarray(ends[index - 1] ?? 0, end))), whole);
    t.false(whole.includes('\x1b') || whole.includes('\ufffd'));
  });
  fc.assert(property, {seed: 1, numRuns: 500});
});
