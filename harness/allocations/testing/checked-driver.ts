// What tests need to know of checked-driver.c.
import {readFileSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {compile, testSource} from '../../../ci/guest/compile.ts';
import type {Architecture} from '../../platform/platform.ts';

const source = testSource('checked-driver.c');

/** Writes NAME.efi with its symbols, and gives its path. */
export const buildCheckedDriver = (folder: string, name: string, ...defines: string[]): Promise<string> =>
  buildCheckedDriverFor('x86_64', folder, name, defines);

export async function buildCheckedDriverFor(
  arch: Architecture,
  folder: string,
  name: string,
  defines: string[],
): Promise<string> {
  const path = join(folder, `${name}.efi`);
  writeFileSync(path, await compile(source, 'driver', {arch, defines, symbols: join(folder, `${name}.dll`)}));
  return path;
}

/** A pattern for the function and the marked line of the source. */
export function at(name: string, mark: string): string {
  const lines = readFileSync(source, 'utf8').split('\n');
  const line = lines.findIndex(each => each.includes(`/* planted: ${mark} */`)) + 1;
  return `${name} at \\S*checked-driver\\.c:${line}\\b`;
}
