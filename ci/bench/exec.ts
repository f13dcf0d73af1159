// A whole `efirig exec` process, for an application that prints a line.
import {writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {execa} from 'execa';
import {temporaryFolder} from '../../harness/host/temporary.ts';
import {compile, testSource} from '../guest/compile.ts';
import {bareShell} from './bare.ts';
import {efirigScript} from './processes.ts';
import type {Row} from './row.ts';
import {race, showSeconds} from './timing.ts';

export async function run(): Promise<Row[]> {
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, 'app.efi'), await compile(testSource('application.c'), 'application'));
  const exec = async (): Promise<void> => {
    const {stdout} = await execa(
      process.execPath,
      [efirigScript, 'exec', '--cache-dir', 'cache', 'app.efi'],
      {cwd},
    );
    if (stdout !== 'started') throw new Error(`efirig exec printed something else:\n${stdout}`);
  };
  await exec();
  const [ours = 0, bare = 0] = await race(7, exec, () => bareShell('ver', 'UEFI v2'));
  return [
    {
      what: '`efirig exec` of a small application, warm cache',
      efirig: showSeconds(ours),
      baseline: `${showSeconds(bare)}, one cold boot to the shell`,
      ratio: `${(ours / bare).toFixed(2)} times as long`,
      target: 'at most 0.2',
      met: ours / bare <= 0.2,
    },
  ];
}
