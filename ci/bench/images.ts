// The FAT writer's speed against mkfs.fat and mcopy, and its memory on a large image.
import {randomBytes} from 'node:crypto';
import {appendFileSync, mkdirSync, readdirSync, rmSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {temporaryFolder} from '../../harness/host/temporary.ts';
import {writeFatImage} from '../../images/disk-image.ts';
import {KiB, MiB} from '../../images/size.ts';
import {tool} from '../../images/testing/workbench.ts';
import {efirigScript, withPeak} from './processes.ts';
import type {Row} from './row.ts';
import {median} from './timing.ts';

const rounds = 5;
const memoryLimitMB = 300;

export async function run(): Promise<Row[]> {
  const folder = temporaryFolder();
  return [await speed(folder), await memory(folder)];
}

/** In process, as a scenario builds its disks; `efirig image build` adds Node's start. */
async function speed(folder: string): Promise<Row> {
  const source = join(folder, 'small');
  for (let index = 0; index < 1000; index++) {
    const parent = join(source, `folder ${index % 20}`);
    mkdirSync(parent, {recursive: true});
    writeFileSync(join(parent, `file number ${index}.bin`), randomBytes(100_000));
  }
  const image = join(folder, 'small.img');
  const size = 128 * MiB;
  const time = async (build: () => unknown): Promise<number> => {
    const start = performance.now();
    await build();
    const elapsed = performance.now() - start;
    rmSync(image);
    return elapsed;
  };
  const ours: number[] = [];
  const theirs: number[] = [];
  // In turns, so that a change in the host's load falls on both.
  for (let round = 0; round < rounds; round++) {
    const options = {
      files: {'/': {from: source}},
      size,
      partition: 'none',
      fat: 16,
      clusterSize: 4 * KiB,
    } as const;
    ours.push(await time(() => writeFatImage(options, image, folder)));
    theirs.push(
      await time(() => {
        tool('mkfs.fat', '-C', '-F16', '-s8', image, String(size / KiB));
        tool('mcopy', '-s', '-i', image, ...readdirSync(source).map(name => join(source, name)), '::');
      }),
    );
  }
  const [efirig, baseline] = [median(ours), median(theirs)];
  return {
    what: 'Build a 1,000-file, 100 MB volume',
    efirig: `${efirig.toFixed(0)} ms`,
    baseline: `${baseline.toFixed(0)} ms (mkfs.fat, mcopy)`,
    ratio: (efirig / baseline).toFixed(2),
    target: 'at most 1',
    met: efirig <= baseline,
  };
}

/** Of the whole `efirig image build` process. The image is nearly full, and no part of its file is a hole. */
async function memory(folder: string): Promise<Row> {
  const source = join(folder, 'large');
  mkdirSync(source);
  const piece = randomBytes(20 * MiB);
  for (let count = 0; count < 100; count++) appendFileSync(join(source, 'large.bin'), piece);
  const words = ['image', 'build', source, '-o', join(folder, 'large.img'), '--size', '2G'];
  const {peakMb} = await withPeak(efirigScript, ...words);
  // The other benchmarks need the room.
  rmSync(folder, {recursive: true});
  return {
    what: 'Peak memory while building a full 2 GB image',
    efirig: `${peakMb.toFixed(0)} MB`,

    target: `under ${memoryLimitMB} MB`,
    met: peakMb < memoryLimitMB,
  };
}
