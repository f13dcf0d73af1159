import {execFileSync} from 'node:child_process';
import {readFileSync} from 'node:fs';
import test from 'ava';
import fc from 'fast-check';
import {unpackLzmaStart} from './lzma.ts';

const original = readFileSync(new URL('../guest/probe-driver.efi', import.meta.url));
const packed = (...flags) => execFileSync('xz', ['--format=lzma', ...flags], {input: original});

test('what xz packs is unpacked, whole or up to a limit', t => {
  for (const stream of [packed(), packed('--lzma1=lc=1,lp=2,pb=0')]) {
    t.true(unpackLzmaStart(stream, 2 ** 20).equals(original));
    t.true(unpackLzmaStart(stream, 5000).equals(original.subarray(0, 5000)));
  }
});

test('a damaged stream gives bytes within the limit, and no error', t => {
  const stream = packed();
  const place = fc.oneof(fc.nat(20), fc.nat(stream.length - 1));
  const isWithinLimit = fc.property(place, fc.nat(255), place, (at, value, cut) => {
    const damaged = Buffer.from(stream).fill(value, at, at + 1);
    return [damaged, damaged.subarray(0, cut)].every(each => unpackLzmaStart(each, 9000).length <= 9000);
  });
  t.notThrows(() => fc.assert(isWithinLimit, {seed: 1, numRuns: 100}));
});
