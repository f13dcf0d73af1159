// What tests need to know of checked-driver.c.
import {readFileSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {compile, testSource} from '../../../ci/guest/compile.ts';

const source = testSource('checked-driver.c');

/** Writes NAME.efi with its symbols, and gives its path. */
export async function buildCheckedDriver(
  folder: string,
  name: string,
  ...defines: string[]
): Promise<string> {
  const path = join(folder, `${name}.efi`);
  writeFileSync(path, await compile(source, 'driver', {defines, symbols: join(folder, `${name}.dll`)}));
  return path;
}

/** A pattern for the function and the marked line of the source. */
export function at(name: string, mark: string): string {
  const lines = readFileSync(source, 'utf8').split('\n');
  const line = lines.findIndex(each => each.includes(`/* planted: ${mark} */`)) + 1;
  return `${name} at \\S*checked-driver\\.c:${line}\\b`;
}
