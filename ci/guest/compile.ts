// Compiles one file of our freestanding C into an EFI image.
import {readFile} from 'node:fs/promises';
import {basename, join} from 'node:path';
import {fileURLToPath} from 'node:url';
import {execa} from 'execa';
import {temporaryFolder} from '../../harness/host/temporary.ts';
import {elfToPe, type ImageKind} from './elf-to-pe.ts';

const inGuest = (path: string): string => fileURLToPath(new URL(`../../guest/${path}`, import.meta.url));

/** The path of a C file that only tests compile. */
export const testSource = (name: string): string => inGuest(`testing/${name}`);

const flags = [
  ...[
    '-std=gnu11',
    '-Os',
    '-g',
    '-Wall',
    '-Wextra',
    '-Werror',
    '-ffreestanding',
    '-fpie',
    '-fvisibility=hidden',
    '-fshort-wchar',
  ],
  ...[
    '-fno-stack-protector',
    '-fcf-protection=none',
    '-fno-asynchronous-unwind-tables',
    '-fno-omit-frame-pointer',
  ],
  // Interrupts use the same stack, and address 0 is memory like any other.
  ...[
    '-mno-red-zone',
    '-fno-delete-null-pointer-checks',
    '-mabi=ms',
    '-mno-stack-arg-probe',
    '-mgeneral-regs-only',
  ],
  ...['-nostdlib', '-Wl,-pie,--no-dynamic-linker,--build-id=none,-z,max-page-size=4096'],
  ...['-T', inGuest('link.ld')],
];

async function compiler(): Promise<string> {
  for (const name of ['x86_64-linux-gnu-gcc', 'x86_64-elf-gcc', 'gcc']) {
    const {stdout} = await execa(name, ['-dumpmachine'], {reject: false});
    if (/^x86_64.*(linux|elf)/.test(stdout ?? '')) return name;
  }
  throw new Error('There is no gcc for x86-64 ELF. Install gcc, gcc-x86-64-linux-gnu or x86_64-elf-gcc.');
}

/** Names the compiler and its linker, which decide the bytes that they make. */
export async function compilerVersion(): Promise<string> {
  const gcc = await compiler();
  const {stdout: linker} = await execa(gcc, ['-print-prog-name=ld']);
  const versions = await Promise.all([gcc, linker].map(tool => execa(tool, ['--version'], {lines: true})));
  return versions.map(({stdout}) => stdout[0]).join(', ');
}

export interface CompileOptions {
  defines?: readonly string[];
  /** Where to keep the ELF file, which has the debug information. */
  symbols?: string;
}

export async function compile(
  source: string,
  kind: ImageKind,
  {defines = [], symbols}: CompileOptions = {},
): Promise<Buffer> {
  const name = basename(source).replace(/\.c$/, '.dll');
  const elf = symbols ?? join(temporaryFolder(), name);
  await execa(await compiler(), [...flags, ...defines.map(define => `-D${define}`), source, '-o', elf]);
  return elfToPe(await readFile(elf), kind, symbols ?? name);
}
