// Generates file trees that FAT can hold.
import fc from 'fast-check';
import {pattern, type Snapshot} from './workbench.ts';

const from = (characters: string, maxLength: number) =>
  fc.string({unit: fc.constantFrom(...characters), minLength: 1, maxLength, size: 'max'});

const name = fc
  .oneof(
    from('ABC019_~', 8),
    fc.tuple(from('ABab~1', 9), from('TXtx', 4)).map(parts => parts.join('.')),
    // These compete for the same short names.
    from('abc', 3).map(tail => `long file name ${tail}.text`),
    fc.constantFrom(
      'LONGFI~1.TEX',
      'longfi~2.tex',
      '.hidden',
      'exactly13char',
      'x'.repeat(26),
      'y'.repeat(255),
    ),
    from("abXY09 .+,;=$%'-_@~`!(){}^#&", 40),
    from('aéÅñЖжλ日本語 .', 30),
  )
  .filter(each => !/^ |[. ]$/.test(each));

const content = fc
  .tuple(fc.oneof(fc.constantFrom(0, 1, 511, 512, 513, 4096, 4097), fc.nat(40_000)), fc.nat())
  .map(([size, seed]) => pattern(size, seed));

function folder(depth: number): fc.Arbitrary<Snapshot> {
  const child = depth === 0 ? content : fc.oneof({weight: 3, arbitrary: content}, folder(depth - 1));
  return fc
    .uniqueArray(fc.tuple(name, child), {selector: ([each]) => each.toUpperCase(), maxLength: 8})
    .map(children =>
      Object.fromEntries(
        children.flatMap(([each, value]) =>
          Buffer.isBuffer(value)
            ? [[each, value]]
            : [
                [`${each}/`, Buffer.alloc(0)],
                ...Object.entries(value).map(([path, data]) => [`${each}/${path}`, data]),
              ],
        ),
      ),
    );
}

export const tree = folder(3);
