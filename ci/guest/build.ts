// The programs that run in the guest. They are committed in guest/, so that an install from git needs no compiler.
import {createHash} from 'node:crypto';
import {readdirSync, readFileSync, writeFileSync} from 'node:fs';
import {dirname, join} from 'node:path';
import {packageRoot} from '../../harness/host/package-root.ts';
import {platforms} from '../../harness/platform/platforms.ts';
import {compile, compilerVersion} from './compile.ts';
import type {ImageKind} from './elf-to-pe.ts';

const recipes: Record<string, [source: string, kind: ImageKind, ...defines: string[]]> = {
  'probe-driver.efi': ['guest/probe/probe.c', 'driver'],
  'probe.efi': ['guest/probe/probe.c', 'application', 'CHAINED_IMAGE'],
  'tracker.efi': ['guest/tracker/tracker.c', 'driver'],
  'chaos-key.efi': ['guest/chaos-key/chaos-key.c', 'driver'],
  'chaos-key-self-connecting.efi': ['guest/chaos-key/chaos-key.c', 'driver', 'SELF_CONNECTING'],
};

/** Each for each processor, with its path in guest/. */
const programs = platforms.flatMap(({architecture: arch, guestFolder}) =>
  Object.entries(recipes).map(([name, [source, kind, ...defines]]) => ({
    path: join(guestFolder, name),
    source,
    kind,
    options: {arch, defines},
  })),
);

export async function compilerVersions(): Promise<string> {
  return (await Promise.all(platforms.map(({architecture}) => compilerVersion(architecture)))).join('; ');
}

/** Another compiler gives other bytes, so this record is what ties the programs to their sources. */
interface Origin {
  compiler: string;
  sha256: Record<string, string>;
}

const originFile = join(packageRoot, 'guest/origin.json');

export function readOrigin(): Origin {
  return JSON.parse(readFileSync(originFile, 'utf8')) as Origin;
}

function hashes(): Origin['sha256'] {
  const sources = programs.flatMap(({source}) =>
    readdirSync(join(packageRoot, dirname(source)))
      .filter(name => /\.[ch]$/.test(name))
      .map(name => `${dirname(source)}/${name}`),
  );
  const files = [
    ...sources,
    'guest/link.ld',
    'guest/memory-functions.c',
    ...programs.map(({path}) => `guest/${path}`),
  ];
  const hash = (file: string): string =>
    createHash('sha256')
      .update(readFileSync(join(packageRoot, file)))
      .digest('hex');
  return Object.fromEntries(files.sort().map(file => [file, hash(file)]));
}

export function areGuestsCurrent(): boolean {
  return JSON.stringify(readOrigin().sha256) === JSON.stringify(hashes());
}

export async function compileGuests(): Promise<Map<string, Buffer>> {
  const compiled = new Map<string, Buffer>();
  for (const {path, source, kind, options} of programs)
    compiled.set(path, await compile(join(packageRoot, source), kind, options));
  return compiled;
}

/** Leaves them alone if only the compiler differs, so that each contributor's gcc does not change them. */
export async function updateGuests(): Promise<void> {
  const compiler = await compilerVersions();
  if (compiler !== readOrigin().compiler && areGuestsCurrent()) return;
  for (const [name, bytes] of await compileGuests()) writeFileSync(join(packageRoot, 'guest', name), bytes);
  writeFileSync(originFile, `${JSON.stringify({compiler, sha256: hashes()} satisfies Origin, null, 2)}\n`);
}
