// Keeps gdb's symbols in step with the guest. Load addresses are known only once an image is loaded, so at
// each stop gdb asks us, over a private socket, to write the commands anew, and then reads them.
import {writeFile} from 'node:fs/promises';
import {createServer} from 'node:net';
import {join} from 'node:path';
import {execa} from 'execa';
import {printable} from '../../reports/printable.ts';
import {messageOf} from '../base/errors.ts';
import {sha256Of} from '../base/sha256.ts';
import {shellWord} from '../base/shell-word.ts';
import {socketPath, temporaryFolder} from '../host/temporary.ts';
import type {Platform} from '../platform/platform.ts';
import {imageCountAddress} from '../symbols/image-table.ts';
import {Images} from '../symbols/images.ts';
import {GuestMemory} from '../symbols/memory.ts';
import {findSymbols, type SymbolSearch, staleNote} from '../symbols/symbols.ts';
import type {Subject} from './trace.ts';

/** Names and paths come from the guest, and a line end in one would start a command. */
const escaped = (text: string): string => printable(text).replaceAll('\n', ' ').replace(/["\\]/g, '\\$&');
const say = (text: string): string => `echo efirig: ${escaped(text)}\\n`;

const delimiter = '|efirig|';

/** The first gdb on PATH that knows the guest's processor. If there is none, `advice` says what to install. */
export async function gdbFor({processor}: Platform): Promise<{command: string; advice: string[]}> {
  const {gdbName, toolPrefixes} = processor;
  for (const command of ['gdb', 'gdb-multiarch', ...toolPrefixes.map(prefix => `${prefix}gdb`)]) {
    const words = ['-nx', '-batch', '-ex', `set architecture ${gdbName}`];
    if (!(await execa(command, words, {reject: false, stdin: 'ignore'})).failed) return {command, advice: []};
  }
  return {
    command: 'gdb',
    advice: [`No gdb on PATH knows ${gdbName}. Debian and Ubuntu have one in the package gdb-multiarch.`],
  };
}

/** Gives the path of a script for `gdb -x`, which attaches to `stub`. It serves until the process ends. */
export async function serveGdb(subject: Subject, stub: string): Promise<string> {
  const folder = temporaryFolder();
  const [script, symbols] = [join(folder, 'attach.gdb'), join(folder, 'symbols.gdb')];
  const known = new Map<string, SymbolSearch>();
  const bell = socketPath();
  const server = createServer(async socket => {
    socket.on('error', () => {});
    const commands = await symbolCommands(subject, known).catch((error: unknown) => [say(messageOf(error))]);
    await writeFile(symbols, `${commands.join('\n')}\n`).catch(() => {});
    socket.end();
  });
  await new Promise<void>((resolve, reject) => server.on('error', reject).listen(bell, resolve).unref());
  const ring = [process.execPath, '-e', "net.connect(process.argv[1]).on('error', () => {}).resume()", bell];
  const lines = [
    'set breakpoint pending on',
    'set $efi_images = 0',
    'set $efi_watched = 0',
    'define efi-symbols',
    `  shell ${ring.map(shellWord).join(' ')}`,
    `  source ${symbols}`,
    'end',
    'document efi-symbols',
    'Load the symbols of the images that the guest has now. Runs by itself at every stop.',
    'end',
    `target remote ${stub}`,
    'define hook-stop',
    '  efi-symbols',
    'end',
    'continue',
  ];
  await writeFile(script, `${lines.join('\n')}\n`);
  return script;
}

/** `known` spares each step in gdb the search for a hundred files. */
async function symbolCommands(
  {qmp, platform, drivers, places}: Subject,
  known: Map<string, SymbolSearch>,
): Promise<string[]> {
  const memory = await GuestMemory.open(qmp, platform);
  try {
    const images = await Images.read(memory, drivers);
    await images.search(Number((await platform.processor.readCpu(qmp)).pc));
    const loads: string[] = [];
    const notes: string[] = [];
    for (const image of images.all) {
      const key = JSON.stringify(image);
      const {found, stale} = known.get(key) ?? (await findSymbols(image, places, memory));
      known.set(key, found ? {found} : {stale});
      if (stale !== undefined) notes.push(staleNote(stale, image));
      if (found) loads.push(`add-symbol-file "${escaped(found.path)}" -o 0x${found.offset.toString(16)}`);
    }
    const commands = [
      'symbol-file',
      // Or gdb would print a line for each.
      ...loads.map(load => `pipe -d ${delimiter} ${load} ${delimiter} cat >/dev/null`),
      ...notes.map(say),
      say(`${loads.length} of ${images.all.length} images have symbols.`),
    ];
    const state = `0x${sha256Of(commands.join()).slice(0, 12)}`;
    const count = await imageCountAddress(memory);
    return [
      ...[`if $efi_images != ${state}`, ...commands, `set $efi_images = ${state}`, 'end'],
      ...(count === undefined ? [] : watchLoads(count)),
    ];
  } finally {
    await memory.close();
  }
}

/** A silent stop after each LoadImage(), at which pending breakpoints find their image. */
function watchLoads(address: number): string[] {
  return [
    `if $efi_watched != ${address}`,
    `set $efi_watched = ${address}`,
    `watch *(unsigned int *) 0x${address.toString(16)}`,
    ...['commands', 'silent', 'continue', 'end'],
    'end',
  ];
}
