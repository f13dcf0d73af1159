// Addresses to functions, files and lines, by the tools of whoever built the image.
import {normalize} from 'node:path';
import {execa} from 'execa';

export interface SourceLine {
  name: string | undefined;
  /** `file:line`. A file without debug information has only the names. */
  place: string | undefined;
}

/** For each address its line, followed by those into which that was inlined. Throws if no tool can tell. */
export async function sourceLines(
  path: string,
  addresses: readonly number[],
  toolPrefixes: readonly string[],
): Promise<SourceLine[][]> {
  // LLVM's comes first: with link-time optimisation, which edk2 uses, binutils loses the file of some lines.
  const tools: [string, ...string[]][] = [['llvm-symbolizer', '--output-style=GNU'], ['addr2line']];
  for (const prefix of toolPrefixes) tools.push([`${prefix}addr2line`]);
  const words = ['-a', '-f', '-i', '-e', path, ...addresses.map(address => `0x${address.toString(16)}`)];
  let problem = 'neither llvm-symbolizer nor addr2line is on PATH; install binutils';
  for (const [tool, ...flags] of tools) {
    const {stdout, stderr, failed, code, shortMessage} = await execa(tool, [...flags, ...words], {
      reject: false,
      stdin: 'ignore',
      timeout: 10_000,
      // Or they would ask a server for what the file lacks.
      env: {DEBUGINFOD_URLS: ''},
    });
    if (!failed)
      return stdout
        .split(/^0x[\da-f]+$/m)
        .slice(1)
        .map(parse);
    if (code !== 'ENOENT') problem = stderr?.trim() || (shortMessage ?? problem);
  }
  throw new Error(problem);
}

function parse(answer: string): SourceLine[] {
  const lines = [...answer.matchAll(/^(.+)\n(.*):([\d?]+)/gm)].map(([, name, file = '', line]) => ({
    name: name === '??' ? undefined : name,
    place:
      Number(line) > 0
        ? `${file.endsWith('<artificial>') ? '(unknown file)' : normalize(file)}:${line}`
        : undefined,
  }));
  // GCC describes a function that it has split in two as inlined into itself.
  return lines.filter(({name}, index) => index === 0 || name !== lines[index - 1]?.name);
}
