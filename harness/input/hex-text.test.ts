import {execFileSync} from 'node:child_process';
import test from 'ava';
import fc from 'fast-check';
import {InputError} from '../base/errors.ts';
import {bytesOfText} from './hex-text.ts';

const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const printed = (command: string, input: Buffer) => execFileSync('sh', ['-c', command], {input}).toString();

const samples = [
  hex('1201 0002 00000008 0912 0100 0001 0000 0001 0902 2200 0101 00a0 3209 0400 0001 0301 0100 09'),
  // Text columns that look like bytes, like a frame, or like a comment.
  Buffer.from('12 34 56 78 9a b0123456789abcdef12 34'),
  Buffer.from('|a| *b* >c< # // /* {d}; 0010 ab'),
  Buffer.from('12'),
  Buffer.concat([Buffer.from('a line of its own'), Buffer.alloc(100), Buffer.from('end')]),
];

for (const command of [
  'od',
  'od -x',
  'od -t x1',
  'od -t x4',
  'od -A d -t x1',
  'od -A x -t x1z',
  'od -A x -t x2z',
  'od -A n -v -t x1',
]) {
  test(`reads what "${command}" prints`, t => {
    for (const bytes of samples) t.deepEqual(bytesOfText(printed(command, bytes)), bytes);
  });
}

for (const command of [
  'xxd',
  'xxd -a',
  'xxd -g 1',
  'xxd -g 1 -c 8',
  'xxd -u -c 32',
  'xxd -p',
  'xxd -i',
  'hexdump',
  'hexdump -x',
  'hexdump -C',
]) {
  test(`reads what "${command}" prints`, t => {
    for (const bytes of samples) t.deepEqual(bytesOfText(printed(command, bytes)), bytes);
  });
}

test('reads what "tshark -x" prints', t => {
  const bytes = Buffer.concat(samples);
  const dump = printed(
    'od -A x -v -t x1 | text2pcap -q -l 147 - - 2>/dev/null | tshark -x -r - 2>/dev/null',
    bytes,
  );
  t.deepEqual(bytesOfText(dump), bytes);
});

const sixteen = '12 01 00 02 00 00 00 08 09 12 01 00 00 01 00 00';
const readings: [string, string, string][] = [
  ["Wireshark's copy", `0000   ${sixteen}\r\n0010   00 01\r\n`, `${sixteen} 00 01`],
  ['one line of it', '0000   12 01 00 02', '12 01 00 02'],
  ['one under a comment', '# keyboard\n0000   12 01', '12 01'],
  ['a part of it', `0040   ${sixteen}\n0050   00 01`, `${sixteen} 00 01`],
  ['a dump with a changed byte', '00000000: 4142 4344                                AB.D', '4142 4344'],
  ["the shell's dump", '  00000000: 41 00 00 00 00 00 00 00-42 00     *A.......B.*', '4100000000000000 4200'],
  ["tcpdump's", '\t0x0000:  4500 001c  E...', '4500 001c'],
  [
    'a C array',
    '#include <a.h>\nSTATIC UINT8 mA[4] = {\n 0x12, 18, /* {a} */ 0, // b\n 0xFFu,\n};\nint n = 4;',
    '12 12 00 ff',
  ],
  ['lines of a C array', '0x05, 0x01, // Usage Page\n0x95, 10, // Report Count', '05 01 95 0a'],
  ['an escaped string', '"\\x12\\x01" \\\n"\\x00"', '12 01 00'],
  ['bytes with comments', '09 04 # interface\n07 05 // endpoint', '09 04 07 05'],
  ['bytes that start with zeros', '0000 04 00 00 00 00 00', '0000040000000000'],
  ['groups on several lines', '0000 0400\n0000 0000\n0904 00 00', '00000400 00000000 09040000'],
  ['other separators', '0x9, 0x04 52:54', '09 04 52 54'],
  ['nothing', '', ''],
];

for (const [title, text, bytes] of readings)
  test(`reads ${title}`, t => t.deepEqual(bytesOfText(text), hex(bytes)));

const refusals: [string, string, RegExp][] = [
  ['a missing line', `0000   ${sixteen}\n0020   00 01`, /line 2 .* offset 0020/],
  ['a conditional part', '{1,\n#if 0\n0x02,\n#endif\n}', /does not evaluate "#if"/],
  ['a decimal among bytes', '0x12, 10, 0x01', /"10" in this list/],
  ['a word among bytes', '0x12, 0x0200', /"0x0200" in this list/],
  ['two packets', `0000   ${sixteen}\n0000   00 01`, /line 2 .* offset 0000/],
  ['folded lines', `0000 ${sixteen} 0010 00 01`, /joined into one/],
  ['what may be an offset', '0000  04 00', /offset or bytes/],
  ['a slip in the last line', '0000   12 01 0g 02', /ends in "0g 02"/],
  ['a "*" at the end', `00000000  ${sixteen}\n*`, /no offset/],
  ['a "*" in an unknown base', `0000000 ${sixteen}\n*\n0000100`, /octal or hexadecimal/],
  ['a "*" for gigabytes', `00000000  ${sixteen}\n*\nf0000000`, /more than 16 MiB/],
  ['reversed groups', '00000000: 5a595857  WXYZ', /little-endian/],
  ['octal bytes', '0000000 022 001\n0000002', /base or byte order/],
  ['single digits', '9 4 0 0', /found "9"/],
  ['an array of words', 'UINT16 a[] = {0x0409};', /array of UINT16/],
  ['a macro', 'char a[] = {0x12, USB_DT_DEVICE};', /"USB_DT_DEVICE"/],
  ['two arrays', 'char a[] = {1}; char b[] = {2};', /one C array/],
  ['an array that is cut short', 'char a[3] = {1, 2};', /3 bytes, but lists 2/],
];

for (const [title, text, message] of refusals)
  test(`refuses ${title}`, t => void t.throws(() => bytesOfText(text), {instanceOf: InputError, message}));

test('a damaged text gives bytes or a refusal', t => {
  const texts = [...readings, ...refusals].map(([, text]) => text);
  const damage = fc.tuple(
    fc.constantFrom(...texts),
    fc.nat(80),
    fc.nat(6),
    fc.stringMatching(/^[\n *:0f|{]{0,3}$/),
  );
  const property = fc.property(damage, ([text, at, removed, added]) => {
    try {
      bytesOfText(text.slice(0, at) + added + text.slice(at + removed));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  });
  t.notThrows(() => fc.assert(property, {seed: 1, numRuns: 3000}));
});
