import {e1000, oracleTwin, virtioNet} from '../../harness/index.ts';
import {generate} from '../../harness/oracle/diff/generate.ts';
import {search} from '../../harness/oracle/diff/search.ts';
import type {Row} from './row.ts';

const target = 100;

export async function run(): Promise<Row[]> {
  const rows: Row[] = [];
  for (const subject of ['snp', 'ip4'] as const) {
    for (const [name, nic] of Object.entries({'virtio-net': virtioNet, e1000})) {
      const {count, seconds, found} = await search({
        boot: () => oracleTwin({subject, nic}),
        runs: generate(subject, {seed: 1, runs: 4, steps: 500}),
      });
      if (found) throw new Error(found.message);
      rows.push({
        what: `\`oracle diff\`, ${subject} on ${name}`,
        efirig: `${Math.round(count / seconds)} steps/s`,

        target: `at least ${target} steps/s`,
        met: count / seconds >= target,
      });
    }
  }
  return rows;
}
