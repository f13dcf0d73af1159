// The ChaosKey case through the command line: three boots, since the driver is stranded and both cures are tried.
import {writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {execa} from 'execa';
import {packageRoot} from '../../harness/host/package-root.ts';
import {temporaryFolder} from '../../harness/host/temporary.ts';
import {bareShell} from './bare.ts';
import {efirigScript} from './processes.ts';
import type {Row} from './row.ts';
import {race, showSeconds} from './timing.ts';

const machine = `devices:
  - {type: virtio-blk, bootIndex: 0, files: {}}
  - {type: chaoskey}
`;

export async function run(): Promise<Row[]> {
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, 'machine.yaml'), machine);
  const driver = join(packageRoot, 'guest/chaos-key.efi');
  const words = [efirigScript, 'policy', 'machine.yaml', '--driver', driver, '--cache-dir', 'cache'];
  const compare = async (): Promise<void> => {
    const {exitCode, stdout, stderr} = await execa(process.execPath, words, {cwd, reject: false});
    if (exitCode !== 1 || !stdout.includes('FORCE_RECONNECT'))
      throw new Error(`efirig policy did not find the stranded driver:\n${stdout}${stderr}`);
  };
  await compare();
  const [ours = 0, bare = 0] = await race(5, compare, () => bareShell('ver', 'UEFI v2'));
  return [
    {
      what: '`efirig policy` on the ChaosKey case, warm cache',
      efirig: showSeconds(ours),
      baseline: `${showSeconds(bare)}, one cold boot to the shell`,
      ratio: `${(ours / bare).toFixed(2)} times as long`,
      target: 'less than 1',
      met: ours < bare,
    },
  ];
}
