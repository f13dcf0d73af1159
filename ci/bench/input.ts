// Whether a scenario's time grows no faster than its map of files.
import {writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {execa} from 'execa';
import {temporaryFolder} from '../../harness/host/temporary.ts';
import {efirigScript} from './processes.ts';
import type {Row} from './row.ts';
import {race, showSeconds} from './timing.ts';

const rounds = 3;
const mostRatio = 12;

/** A FAT folder holds at most 65,536 entries, and a long name takes several. */
const namesOf = (count: number): string[] =>
  Array.from({length: count}, (_, index) => `folder ${Math.floor(index / 5000)}/file number ${index}.txt`);

const languages: Record<string, {extension: string; source(names: string[]): string}> = {
  YAML: {
    extension: 'yaml',
    source: names => `name: many files
steps: [{shell: ver}]
devices:
  - type: virtio-blk
    files:
${names.map(name => `      ${name}: text`).join('\n')}`,
  },
  TypeScript: {
    extension: 'ts',
    source: names => `import {fatDisk, scenario, virtioBlk} from 'efirig';
const files = {
${names.map(name => `  '${name}': 'text',`).join('\n')}
};
scenario('many files', rig => rig.boot({devices: [virtioBlk({disk: fatDisk({files})})]}));`,
  },
};

export async function run(): Promise<Row[]> {
  const folder = temporaryFolder();

  const rows: Row[] = [];
  for (const [language, {extension, source}] of Object.entries(languages)) {
    const runs = [1, 10_000, 100_000].map(count => {
      const file = join(folder, `${count}.${extension}`);
      writeFileSync(file, source(namesOf(count)));
      return () => execa(process.execPath, [efirigScript, 'run', file, '--out', join(folder, 'out')]);
    });
    // Makes the checkpoint.
    await runs[0]?.();
    const [bare = 0, small = 0, large = 0] = await race(rounds, ...runs);
    const ratio = (large - bare) / (small - bare);
    rows.push({
      what: `What a disk of 100,000 \`files\` adds to a run, in ${language}`,
      efirig: showSeconds(large - bare),
      baseline: `${showSeconds(small - bare)} for 10,000`,
      ratio: ratio.toFixed(1),
      target: `at most ${mostRatio}`,
      met: ratio <= mostRatio,
    });
  }
  return rows;
}
