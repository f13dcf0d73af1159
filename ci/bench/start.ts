// How long the command takes to answer, against a Node that does nothing.
import {execa} from 'execa';
import {temporaryFolder} from '../../harness/host/temporary.ts';
import {efirigScript} from './processes.ts';
import type {Row} from './row.ts';
import {race, showSeconds} from './timing.ts';

export async function run(): Promise<Row[]> {
  const cwd = temporaryFolder();
  const node = (...words: string[]): Promise<unknown> => execa(process.execPath, words, {cwd});
  const efirig = (...words: string[]): Promise<unknown> => node(efirigScript, ...words);
  await efirig('init', 'examples');
  const commands = {
    '`efirig --help`': () => efirig('--help'),
    '`efirig list`, the two examples': () => efirig('list', 'examples'),
    '`efirig list`, the shipped suite': () => efirig('list'),
  };
  const [bare = 0, ...times] = await race(11, () => node('-e', '0'), ...Object.values(commands));
  return Object.keys(commands).map((what, index) => {
    const ours = times[index] ?? Number.NaN;
    return {
      what,
      efirig: showSeconds(ours),
      baseline: `${showSeconds(bare)}, \`node -e 0\``,
      ratio: `${(ours / bare).toFixed(1)} times as long`,
      target: 'under 0.5 s',
      met: ours < 0.5,
    };
  });
}
