// A sweep of failed allocations through the command line, against cold boots.
import {writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {execa} from 'execa';
import {buildCheckedDriver} from '../../harness/allocations/testing/checked-driver.ts';
import {temporaryFolder} from '../../harness/host/temporary.ts';
import {bareShell} from './bare.ts';
import {efirigScript} from './processes.ts';
import type {Row} from './row.ts';
import {race, showSeconds} from './timing.ts';

export async function run(): Promise<Row[]> {
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, 'machine.yaml'), 'devices: [{type: usb-mouse}]\n');
  // It makes four allocations beside these.
  const driver = await buildCheckedDriver(cwd, 'Sound', 'BUFFERS=46');
  const flags = ['--driver', driver, '--grep', 'failed allocations', '--cache-dir', 'cache'];
  const sweep = async (): Promise<void> => {
    const {stdout} = await execa(process.execPath, [efirigScript, 'check', 'machine.yaml', ...flags], {cwd});
    if (!stdout.includes('makes 50 allocations'))
      throw new Error(`The sweep was not of 50 allocations:\n${stdout}`);
  };
  await sweep();
  const [ours = 0, bare = 0] = await race(5, sweep, () => bareShell('ver', 'UEFI v2'));
  return [
    {
      what: "`efirig check`: failing each of a sound driver's 50 allocations, warm cache",
      efirig: showSeconds(ours),
      baseline: `${showSeconds(bare)}, one cold boot to the shell`,
      ratio: `${(ours / bare).toFixed(2)} times as long`,
      target: 'at most 5',
      met: ours / bare <= 5,
    },
  ];
}
