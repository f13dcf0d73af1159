// Runs the benchmarks that are named, or all, and prints a Markdown table. Run it on an idle machine.

import {availableParallelism, cpus} from 'node:os';
import {defaultPlatform} from '../../harness/platform/platforms.ts';
import {findQemu} from '../../harness/qemu/binary.ts';
import type {Row} from './row.ts';

// Each is a file in this folder that exports `run()`.
const benchmarks =
  'images boot probe usb network https policy check exec capture oracle report audio scale input coverage suites aarch64 start'.split(
    ' ',
  );

const names = process.argv.length > 2 ? process.argv.slice(2) : benchmarks;
const unknown = names.find(name => !benchmarks.includes(name));
if (unknown !== undefined) {
  console.error(`There is no benchmark "${unknown}". Choose from: ${benchmarks.join(', ')}`);
  process.exit(2);
}

const {version, accelerator} = await findQemu({platform: defaultPlatform});
console.log(
  `${availableParallelism()} cores of ${cpus()[0]?.model}, QEMU ${version} (${accelerator}), Node ${process.version}\n`,
);
console.log('| what | efirig | baseline | ratio | target | met |\n| --- | --- | --- | --- | --- | --- |');
for (const name of names) {
  const {run}: {run(): Promise<Row[]>} = await import(`./${name}.ts`);
  for (const {what, efirig, baseline, ratio, target, met} of await run()) {
    console.log(`| ${[what, efirig, baseline, ratio, target, met ? 'yes' : 'NO'].join(' | ')} |`);
  }
}
