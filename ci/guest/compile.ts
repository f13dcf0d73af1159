// Compiles one file of our freestanding C into an EFI image.
import {readFile} from 'node:fs/promises';
import {basename, join} from 'node:path';
import {fileURLToPath} from 'node:url';
import {execa} from 'execa';
import {temporaryFolder} from '../../harness/host/temporary.ts';
import type {Architecture} from '../../harness/platform/platform.ts';
import {elfToPe, type ImageKind} from './elf-to-pe.ts';

const inGuest = (path: string): string => fileURLToPath(new URL(`../../guest/${path}`, import.meta.url));

/** The path of a C file that only tests compile. */
export const testSource = (name: string): string => inGuest(`testing/${name}`);

const flags = [
  ...['-std=gnu11', '-Os', '-g', '-Wall', '-Wextra', '-Werror'],
  ...['-ffreestanding', '-fpie', '-fvisibility=hidden', '-fshort-wchar', '-mgeneral-regs-only'],
  ...['-fno-stack-protector', '-fno-asynchronous-unwind-tables', '-fno-omit-frame-pointer'],
  // Address 0 is memory like any other.
  '-fno-delete-null-pointer-checks',
  ...['-nostdlib', '-Wl,-pie,--no-dynamic-linker,--build-id=none,-z,max-page-size=4096'],
  ...['-T', inGuest('link.ld')],
];

/** UEFI 2.10, 2.3.4 and 2.3.6: the calling conventions. `header` is the probe's for that processor. */
const targets: Record<Architecture, {header: string; packageName: string; flags: string[]}> = {
  x86_64: {
    header: 'x86.h',
    packageName: 'gcc-x86-64-linux-gnu',
    // Interrupts use the same stack.
    flags: ['-mabi=ms', '-mno-red-zone', '-mno-stack-arg-probe', '-fcf-protection=none'],
  },
  aarch64: {
    header: 'aarch64.h',
    packageName: 'gcc-aarch64-linux-gnu',
    flags: [
      ...['-ffixed-x18', '-mbranch-protection=none', '-mno-outline-atomics', '-fno-unwind-tables'],
      inGuest('memory-functions.c'),
    ],
  },
};

async function compiler(arch: Architecture): Promise<string> {
  for (const name of [`${arch}-linux-gnu-gcc`, `${arch}-elf-gcc`, 'gcc']) {
    const {stdout} = await execa(name, ['-dumpmachine'], {reject: false});
    if (new RegExp(`^${arch}.*(linux|elf)`).test(stdout ?? '')) return name;
  }
  throw new Error(
    `There is no gcc for ${arch} ELF. Install ${targets[arch].packageName} or ${arch}-elf-gcc.`,
  );
}

/** Names the compiler and its linker, which decide the bytes that they make. */
export async function compilerVersion(arch: Architecture): Promise<string> {
  const gcc = await compiler(arch);
  const {stdout: linker} = await execa(gcc, ['-print-prog-name=ld']);
  const versions = await Promise.all([gcc, linker].map(tool => execa(tool, ['--version'], {lines: true})));
  return versions.map(({stdout}) => stdout[0]).join(', ');
}

export interface CompileOptions {
  /** The default is x86_64. */
  arch?: Architecture;
  defines?: readonly string[];
  /** Where to keep the ELF file, which has the debug information. */
  symbols?: string;
}

export async function compile(
  source: string,
  kind: ImageKind,
  {arch = 'x86_64', defines = [], symbols}: CompileOptions = {},
): Promise<Buffer> {
  const name = basename(source).replace(/\.c$/, '.dll');
  const elf = symbols ?? join(temporaryFolder(), name);
  const target = targets[arch];
  const macros = [`PROCESSOR_HEADER="${target.header}"`, ...defines].map(define => `-D${define}`);
  await execa(await compiler(arch), [...flags, ...target.flags, ...macros, source, '-o', elf]);
  return elfToPe(await readFile(elf), kind, symbols ?? name);
}
