import {boot} from '../../harness/index.ts';
import {bareShell} from './bare.ts';
import type {Row} from './row.ts';
import {race, showSeconds} from './timing.ts';

async function coldShell(): Promise<void> {
  const vm = await boot({cold: true});
  await vm.shell.run('ver');
  await vm.stop();
}

export async function run(): Promise<Row[]> {
  const [ours = 0, bare = 0] = await race(7, coldShell, () => bareShell('ver', 'UEFI v2'));
  return [
    {
      what: 'A cold boot to the shell and one command',
      efirig: showSeconds(ours),
      baseline: `${showSeconds(bare)}, expect`,
      ratio: `${(ours / bare).toFixed(2)} times as long`,
      target: 'at most 1.1',
      met: ours / bare <= 1.1,
    },
  ];
}
