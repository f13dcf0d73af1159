// `make test`: AVA, then the shipped suite, then one line that counts both.
// Usage: test-all.ts [AVA's arguments] -- [arguments of `efirig run`]
import {stripVTControlCharacters} from 'node:util';
import {execa} from 'execa';
import {avaTally, suiteTally, type Tally, withExit} from './tally.ts';

async function run(name: string, args: string[], read: (output: string) => Tally): Promise<Tally> {
  const {stdout, exitCode, signal, failed} = await execa(process.execPath, args, {
    stdin: 'ignore',
    stdout: ['pipe', 'inherit'],
    stderr: 'inherit',
    reject: false,
  });
  if (failed) console.log(`${name} ended with ${signal ?? `status ${exitCode}`}.`);
  return withExit(read(stripVTControlCharacters(stdout)), !failed);
}

const args = process.argv.slice(2);
const split = args.includes('--') ? args.indexOf('--') : args.length;
const ava = await run('AVA', ['node_modules/.bin/ava', ...args.slice(0, split)], avaTally);
const suite = await run(
  'The suite',
  ['dist/harness/cli/main.js', 'run', ...args.slice(split + 1)],
  suiteTally,
);

const failed = ava.failed + suite.failed;
console.log(`\nAVA and the suite together:\n${ava.passed + suite.passed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
