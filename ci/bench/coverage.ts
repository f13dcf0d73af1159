// What --coverage adds to a suite, reports included. EFIRIG_BENCH_BUILD names an edk2 Build tree to measure a whole
// firmware with; without it, only a driver of ours has symbols.
import {writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {packageRoot} from '../../harness/host/package-root.ts';
import {temporaryFolder} from '../../harness/host/temporary.ts';
import {compile} from '../guest/compile.ts';
import {efirigScript, withPeak} from './processes.ts';
import type {Row} from './row.ts';
import {showSeconds} from './timing.ts';

const [mostTimes, mostMb] = [1.3, 1024];

export async function run(): Promise<Row[]> {
  const folder = temporaryFolder();
  const driver = join(folder, 'ChaosKey.efi');
  const symbols = join(folder, 'ChaosKey.elf');
  writeFileSync(driver, await compile(join(packageRoot, 'guest/chaos-key/chaos-key.c'), 'driver', {symbols}));
  const build = process.env.EFIRIG_BENCH_BUILD;
  const words = [
    ...[efirigScript, 'run', join(packageRoot, 'scenarios/usb')],
    ...['--out', join(folder, 'out'), '--cache-dir', join(folder, 'cache')],
    ...(build ? ['--firmware', build] : ['--driver', driver]),
  ];
  // Each run makes its own checkpoints, as a run on a new build does.
  const plain = (await withPeak(...words)).durationMs / 1000;
  const {durationMs, peakMb} = await withPeak(...words, '--coverage');
  const measured = durationMs / 1000;
  return [
    {
      what: `The shipped USB scenarios with \`--coverage\`, of ${build ? 'a whole OVMF' : 'one driver'}`,
      efirig: showSeconds(measured),
      baseline: `${showSeconds(plain)}, without`,
      ratio: `${(measured / plain).toFixed(2)} times as long`,
      target: `at most ${mostTimes}`,
      met: measured / plain <= mostTimes,
    },
    {
      what: 'The peak memory of the runner and its workers for them',
      efirig: `${peakMb.toFixed(0)} MB`,
      target: `under ${mostMb} MB`,
      met: peakMb < mostMb,
    },
  ];
}
