import test from 'ava';
import {ImageError} from './image-error.ts';
import {formatSize, parseSize} from './size.ts';

test('reads sizes in powers of 1024', t => {
  const sizes = [4096, '4096', '512k', '64M', '64MiB', '64 mb', '1.5G', '1T'];
  t.deepEqual(sizes.map(parseSize), [4096, 4096, 2 ** 19, 2 ** 26, 2 ** 26, 2 ** 26, 3 * 2 ** 29, 2 ** 40]);
});

test('refuses what is no size', t => {
  for (const size of [
    '',
    'M',
    '64X',
    '64iB',
    '-1M',
    '1.5',
    '0',
    '1e3',
    '99999999T',
    0,
    -1,
    1.5,
    Number.NaN,
    null,
  ]) {
    t.throws(() => parseSize(size), {instanceOf: ImageError, message: /is not a size/}, String(size));
  }
});

test('rounds up in messages', t => {
  t.deepEqual([100, 1024, 1025, 2 ** 26].map(formatSize), ['100 bytes', '1K', '1.1K', '64M']);
});
