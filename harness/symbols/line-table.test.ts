import {readFileSync} from 'node:fs';
import {basename, join} from 'node:path';
import test from 'ava';
import {execa} from 'execa';
import {testSource} from '../../ci/guest/compile.ts';
import {ImageError} from '../../images/image-error.ts';
import {checkMutations} from '../../images/testing/mutations.ts';
import {scratch} from '../../images/testing/workbench.ts';
import {readLineTable} from './line-table.ts';

async function build(t, flags: string[]) {
  const path = join(scratch(t), 'program.elf');
  const common = ['-Os', '-DCHOICE=0', '-nostdlib', '-Wl,-e,efi_main'];
  await execa('gcc', [...common, ...flags, testSource('branches.c'), '-o', path]);
  return path;
}

/** Each row as "address file line column isStatement". */
async function rowsByLlvm(path: string) {
  const {stdout} = await execa('llvm-dwarfdump', ['--debug-line', path]);
  return stdout.split('debug_line[').flatMap(unit => {
    const named = unit.matchAll(/file_names\[ *(\d+)\]:\s+name: "(.*)"/g);
    const files = new Map([...named].map(([, index, name]) => [index, basename(name)]));
    return [...unit.matchAll(/^(0x\w+) +(\d+) +(\d+) +(\d+) (?!.*end_sequence)(.*)/gm)].map(
      ([, address, line, column, file, flags]) =>
        [Number(address), files.get(file), line, column, flags.includes('is_stmt')].join(' '),
    );
  });
}

for (const flags of [
  ['-gdwarf-5', '-flto'],
  ['-gdwarf-4', '-ffunction-sections'],
  ['-gdwarf-3', '-gz'],
]) {
  test(`the rows are those that llvm-dwarfdump reads, with ${flags.join(' ')}`, async t => {
    const path = await build(t, flags);
    const rows = readLineTable(readFileSync(path)).flat();
    t.deepEqual([...new Set(rows.map(({file}) => file))], [testSource('branches.c')]);
    t.deepEqual(
      rows.map(({address, file, line, column, isStatement}) =>
        [address, basename(file), line, column, isStatement].join(' '),
      ),
      await rowsByLlvm(path),
    );
  });
}

test('a function that the linker has removed has no rows', async t => {
  const kept = await build(t, ['-g', '-ffunction-sections', '-Wl,--gc-sections,-e,go_left', '-Dstatic=']);
  t.is(readLineTable(readFileSync(kept)).length, 1);
});

test('a damaged table gives rows or a refusal', async t => {
  const good = readFileSync(await build(t, ['-g', '-static', '-Wl,-n']));
  await checkMutations(t, {good, parse: readLineTable, refusals: [ImageError], rounds: 500});
});
