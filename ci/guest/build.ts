// Builds the programs that run in the guest into dist/guest, so that the package needs no compiler.
import {mkdir, rename, writeFile} from 'node:fs/promises';
import {compile} from './compile.ts';
import type {ImageKind} from './elf-to-pe.ts';

const programs: Record<string, [source: string, kind: ImageKind, ...defines: string[]]> = {
  'probe-driver.efi': ['harness/uefi/probe/probe.c', 'driver'],
  'probe.efi': ['harness/uefi/probe/probe.c', 'application', 'CHAINED_IMAGE'],
  'chaos-key.efi': ['ci/guest/chaos-key/chaos-key.c', 'driver'],
  'chaos-key-self-connecting.efi': ['ci/guest/chaos-key/chaos-key.c', 'driver', 'SELF_CONNECTING'],
};

await mkdir('dist/guest', {recursive: true});
for (const [name, [source, kind, ...defines]] of Object.entries(programs)) {
  // By renaming, so that a run that is under way never reads half a program.
  const draft = `dist/guest/.${name}.${process.pid}`;
  await writeFile(draft, await compile(source, kind, {defines}));
  await rename(draft, `dist/guest/${name}`);
}
