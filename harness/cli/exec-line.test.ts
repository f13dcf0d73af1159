import test from 'ava';
import {InputError} from '../base/errors.ts';
import {refuseDoubtfulArguments, splitCommandLine} from './exec-line.ts';

const lines: [string, string, string][] = [
  ['exec a.efi', 'exec a.efi', ''],
  [
    'exec --cold --out o a.efi --disk=d -- --cold - -- x',
    'exec --cold --out o a.efi --disk=d',
    '--cold - -- x',
  ],
  ['exec a.efi --timeout 5s good --nocapture', 'exec a.efi --timeout 5s', 'good --nocapture'],
  ['exec a.efi --help', 'exec a.efi', '--help'],
  ['exec --help', 'exec --help', ''],
  ['exec --cold -- a.efi --out o -- x', 'exec --cold a.efi', '--out o -- x'],
  ['exec -- -a.efi', 'exec ./-a.efi', ''],
  // yargs then refuses the unknown flag.
  ['exec a.efi --firmwar f -- x', 'exec a.efi --firmwar f', 'x'],
  ['run a.efi -- x', 'run a.efi -- x', ''],
];

test("the application's words are told from efirig's", t => {
  for (const [line, ...expected] of lines) {
    const {own, passed} = splitCommandLine(line.split(' '));
    t.deepEqual([own.join(' '), passed.join(' ')], expected, line);
  }
});

test("what may be a flag of efirig's does not go to the application unasked", async t => {
  const check = (line: string) =>
    refuseDoubtfulArguments(line.split(' '), splitCommandLine(line.split(' ')).passed);
  for (const line of ['exec a.efi --firmwar f', 'exec a.efi x --firmware=f', 'exec a.efi x --cold'])
    await t.throwsAsync(check(line), {instanceOf: InputError, message: /put "--" after/});
  await t.notThrowsAsync(check('exec -- a.efi --firmware f'));
  await t.notThrowsAsync(
    check(
      'exec a.efi --nocapture --color --exact --list --format --ignored --skip --quiet --test-threads --bench --show-output',
    ),
  );
});
