import {readFileSync} from 'node:fs';
import test from 'ava';
import {isNearlyFull, readVariables, withVariables} from './variable-store.ts';

const enrolled = readFileSync('/usr/share/OVMF/OVMF_VARS.ms.fd');
const variable = (size: number) => ({
  name: 'A',
  vendorGuid: '01020304-0506-0708-090a-0b0c0d0e0f10',
  attributes: 7,
  data: Buffer.alloc(size, 1),
});

test('a change keeps the other variables with their time stamps, and leaves its input alone', t => {
  const input = Buffer.from(enrolled);
  const output = withVariables(input, [variable(3)]);
  t.true(input.equals(enrolled));
  t.deepEqual(readVariables(output), [...readVariables(enrolled), variable(3)]);
  const key = readVariables(input).find(({name}) => name === 'PK').data;
  const keyAt = key.byteOffset - input.byteOffset;
  t.true(output.includes(input.subarray(keyAt - 66, keyAt + key.length)));
});

test('a store takes variables up to its last byte, and then gives the sizes', t => {
  const empty = readFileSync('/usr/share/OVMF/OVMF_VARS.fd');
  const largest = 57_244 - 60 - 4;
  t.deepEqual(readVariables(withVariables(empty, [variable(largest)])), [variable(largest)]);
  t.deepEqual(
    [42_000, 43_000].map(size => isNearlyFull(withVariables(empty, [variable(size)]))),
    [false, true],
  );
  t.throws(() => withVariables(empty, [variable(largest + 1)]), {message: /full.* 57248 bytes.* 57244/});
});
