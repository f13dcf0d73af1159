// Runs the benchmarks that are named, or all, and prints a Markdown table. Run it on an idle machine.

import {availableParallelism, cpus} from 'node:os';
import {defaultPlatform} from '../../harness/platform/platforms.ts';
import {findQemu} from '../../harness/qemu/binary.ts';
import type {Row} from './row.ts';

const benchmarks: Record<string, () => Promise<{run(): Promise<Row[]>}>> = {
  images: () => import('./images.ts'),
  boot: () => import('./boot.ts'),
  probe: () => import('./probe.ts'),
  usb: () => import('./usb.ts'),
  network: () => import('./network.ts'),
  policy: () => import('./policy.ts'),
  capture: () => import('./capture.ts'),
  oracle: () => import('./oracle.ts'),
  report: () => import('./report.ts'),
  audio: () => import('./audio.ts'),
  scale: () => import('./scale.ts'),
  input: () => import('./input.ts'),
  suites: () => import('./suites.ts'),
  start: () => import('./start.ts'),
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(benchmarks);
const unknown = names.find(name => !Object.hasOwn(benchmarks, name));
if (unknown !== undefined) {
  console.error(`There is no benchmark "${unknown}". Choose from: ${Object.keys(benchmarks).join(', ')}`);
  process.exit(2);
}

const {version, accelerator} = await findQemu({platform: defaultPlatform});
console.log(
  `${availableParallelism()} cores of ${cpus()[0]?.model}, QEMU ${version} (${accelerator}), Node ${process.version}\n`,
);
console.log('| what | efirig | baseline | ratio | target | met |\n| --- | --- | --- | --- | --- | --- |');
for (const name of names) {
  for (const {what, efirig, baseline, ratio, target, met} of (await (await benchmarks[name]?.())?.run()) ??
    []) {
    console.log(`| ${[what, efirig, baseline, ratio, target, met ? 'yes' : 'NO'].join(' | ')} |`);
  }
}
