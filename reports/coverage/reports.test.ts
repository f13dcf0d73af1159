// LCOV and Cobertura, as lcov, genhtml and xmllint read them.
import {mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {dirname, join} from 'node:path';
import test, {type ExecutionContext} from 'ava';
import {execa} from 'execa';
import {printable} from '../printable.ts';
import {coverageOf, coveredFile, smallFirmware} from '../testing/coverage.ts';
import {hostile} from '../testing/records.ts';
import type {Coverage} from './record.ts';
import {coverageReports, coverageSummary} from './reports.ts';
import {percentText} from './share.ts';

/** A source tree that also holds the reports. */
function treeOf(t: ExecutionContext, coverageIn: (tree: string) => Coverage) {
  const tree = mkdtempSync(join(tmpdir(), 'coverage-'));
  t.teardown(() => rmSync(tree, {recursive: true}));
  const coverage = coverageIn(tree);
  for (const [name, content] of coverageReports(coverage)) writeFileSync(join(tree, name), content);
  for (const {path, text = ''} of coverage.files.filter(file => file.tree === tree)) {
    mkdirSync(dirname(join(tree, path)), {recursive: true});
    writeFileSync(join(tree, path), text);
  }
  const run = execa({cwd: tree, all: true});
  return {
    tree,
    run,
    summary: async () => (await run`lcov --summary lcov.info`).all,
    xpath: async (query: string) => (await run`xmllint --xpath ${query} cobertura.xml`).stdout,
  };
}

test('lcov counts the lines and the functions that have code, and genhtml finds the sources from their tree', async t => {
  const {tree, run, summary} = treeOf(t, smallFirmware);
  t.regex(await summary(), /\(6 of 10 lines\)\s+functions.*\(2 of 4 functions\)/);
  t.notRegex((await run`genhtml lcov.info --output-directory html`).all, /warning|error/i);
  const [keyboard] = readFileSync(join(tree, 'lcov.info'), 'utf8').split('\nend_of_record\n');
  t.deepEqual(keyboard.split('\n'), [
    ...['TN:', 'SF:Pkg/Bus/Keyboard/Keyboard.c'],
    ...['FN:3,Start', 'FN:10,Stop', 'FNDA:1,Start', 'FNDA:0,Stop', 'FNF:2', 'FNH:1'],
    ...['DA:3,1', 'DA:4,1', 'DA:5,0', 'DA:6,1', 'DA:7,1', 'DA:8,1', 'DA:10,0', 'LF:7', 'LH:5'],
  ]);
});

test("Cobertura's totals are those of its lines, and its paths count from its source", async t => {
  const {tree, xpath} = treeOf(t, smallFirmware);
  const keyboard = '//package[@name="Pkg/Bus/Keyboard"]//class[@filename="Pkg/Bus/Keyboard/Keyboard.c"]';
  const expected = {
    'concat(/coverage/@lines-covered, " ", /coverage/@lines-valid, " ", /coverage/@line-rate)': '6 10 0.6',
    'concat(count(//class/lines/line[@hits=1]), " ", count(//class/lines/line[@hits=0]))': '6 4',
    'concat(count(//source), " ", //source)': `1 ${tree}`,
    'concat(count(//method[@line-rate>0]), " ", count(//method))': '2 4',
    [`string(${keyboard}/@line-rate)`]: '0.714286',
    [`string(${keyboard}/lines/line[@hits=0]/@number)`]: '5',
    [`string(${keyboard}//method[@name="Start"]/@line-rate)`]: '0.833333',
    'concat(count(//method//line[@hits=1]), " ", count(//method//line))': '2 4',
  };
  for (const [query, value] of Object.entries(expected)) t.is(await xpath(query), value, query);
});

test('two functions of one name stay two', async t => {
  const functions = [1, 2].map(line => ({name: 'f', firstLine: line, lastLine: line}));
  const {summary} = treeOf(t, () =>
    coverageOf([coveredFile('a.c', {lines: [1, 2], reachedBy: [0, 1], functions})]),
  );
  t.regex(await summary(), /\(1 of 2 functions\)/);
});

test('paths and names stay text in LCOV and Cobertura', async t => {
  const names = [...hostile, '\nDA:9,1\n', '\nend_of_record\nSF:other'].map(
    (text, index) => `${index}${text}.c`,
  );
  const files = names.map(name =>
    coveredFile(name, {tree: name, functions: [{name: `f${name}`, firstLine: 1, lastLine: 1}]}),
  );
  const {summary, xpath} = treeOf(t, () => coverageOf(files));
  t.true((await summary()).includes(`(${names.length} of ${names.length} lines)`));
  t.is(await xpath('count(//class)'), String(names.length));
  const markup = names.find(name => name.includes('"') && name.includes('<')) ?? '';
  t.is(
    await xpath(`string(//class[starts-with(@name, "${markup.match(/^\d+/)}")]/@filename)`),
    printable(markup),
  );
});

test('a record without lines makes reports without lines', async t => {
  const {xpath} = treeOf(t, () => coverageOf([coveredFile('a.h', {lines: [], reachedBy: []})]));
  t.is(await xpath('concat(count(//class), " ", /coverage/@line-rate)'), '0 0');
});

test('the summary counts lines and modules, and says what is not measured', t => {
  t.is(
    coverageSummary(smallFirmware()),
    'Coverage: 6 of 10 lines ran (60.0%); 2 of 3 modules started; 1 without symbols is not measured',
  );
});

test('only all lines make 100%, and only none make 0%', t => {
  t.deepEqual(
    [0, 1, 99_999, 100_000].map(ran => percentText({ran, total: 100_000})),
    ['0%', '<0.1%', '99.9%', '100%'],
  );
});
