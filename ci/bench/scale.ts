// Whether a large suite costs more for each scenario than a small one, in time or in the runner's memory.
import {writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {temporaryFolder} from '../../harness/host/temporary.ts';
import {efirigScript, withPeak} from './processes.ts';
import type {Row} from './row.ts';

const mostMb = 400;

export async function run(): Promise<Row[]> {
  const folder = temporaryFolder();
  const measure = async (count: number): Promise<{eachMs: number; peakMb: number}> => {
    const suite = join(folder, `${count}.yaml`);
    const documents = Array.from(
      {length: count},
      (_, at) => `name: case ${at}\nsteps: [{shell: ver, expect: UEFI v2}]`,
    );
    writeFileSync(suite, documents.join('\n---\n'));
    const flags = ['--out', join(folder, `out-${count}`), '--cache-dir', join(folder, 'cache')];
    const {durationMs, peakMb} = await withPeak(efirigScript, 'run', suite, ...flags);
    return {eachMs: durationMs / count, peakMb};
  };
  // Fills the cache.
  await measure(1);
  const [small, large] = [await measure(100), await measure(1000)];
  return [
    {
      what: 'Time for each of 1,000 shell scenarios',
      efirig: `${large.eachMs.toFixed(0)} ms`,
      baseline: `${small.eachMs.toFixed(0)} ms for each of 100`,
      ratio: (large.eachMs / small.eachMs).toFixed(2),
      target: 'at most 1',
      met: large.eachMs <= small.eachMs,
    },
    {
      what: "The runner's peak memory for them",
      efirig: `${large.peakMb.toFixed(0)} MB`,
      baseline: `${small.peakMb.toFixed(0)} MB for 100`,
      ratio: (large.peakMb / small.peakMb).toFixed(2),
      target: `under ${mostMb} MB`,
      met: large.peakMb < mostMb,
    },
  ];
}
