// `make test`: AVA, the shipped suite, a sample of it on AArch64 unless a part was asked for, and one line that counts all.
// Usage: test-all.ts [AVA's arguments] -- [arguments of `efirig run`]
import {stripVTControlCharacters} from 'node:util';
import {execa} from 'execa';
import {sampleFlags} from './aarch64-sample.ts';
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
const suite = (name: string, flags: string[]): Promise<Tally> =>
  run(name, ['dist/harness/cli/main.js', 'run', ...flags], suiteTally);
const suiteFlags = args.slice(split + 1);
const tallies = [
  await run('AVA', ['node_modules/.bin/ava', ...args.slice(0, split)], avaTally),
  await suite('The suite', suiteFlags),
];
if (suiteFlags.length === 0) tallies.push(await suite('The sample on AArch64', await sampleFlags()));

const total = (kind: keyof Tally): number => tallies.reduce((sum, tally) => sum + tally[kind], 0);
console.log(`\nAVA and the suite together:\n${total('passed')} passed, ${total('failed')} failed`);
process.exitCode = total('failed') > 0 ? 1 : 0;
