import {mkdirSync, mkdtempSync, rmSync, writeFileSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {join} from 'node:path';
import type {ExecutionContext} from 'ava';
import type {Page} from 'playwright-core';
import {runPage} from '../html/run-page.ts';
import {printable} from '../printable.ts';
import {browserTest, openPage} from '../testing/browser.ts';
import {boots, coverageOf, coveredFile, coveredModule, smallFirmware, types} from '../testing/coverage.ts';
import {hostile, record, result} from '../testing/records.ts';
import {coveragePage} from './html.ts';
import type {Coverage} from './record.ts';

function open(t: ExecutionContext, coverage: Coverage, fragment = '') {
  const out = mkdtempSync(join(tmpdir(), 'coverage-page-'));
  t.teardown(() => rmSync(out, {recursive: true}));
  mkdirSync(join(out, 'coverage'));
  writeFileSync(join(out, 'coverage/index.html'), coveragePage(coverage));
  const results = [boots, types].map(id => result('passed', '', id.slice('a.ts > '.length), {artifacts: []}));
  writeFileSync(join(out, 'report.html'), runPage(record(results), out, {strict: false}));
  return openPage(t, join(out, 'coverage/index.html'), fragment);
}

const keyboard = 'Pkg/Bus/Keyboard/Keyboard.c';
const texts = async (page: Page, selector: string) =>
  (await page.locator(selector).allInnerTexts()).map(text => text.replace(/\s+/g, ' ').trim());
const rows = (page: Page) => texts(page, 'tbody tr');
const names = (page: Page) => texts(page, 'tbody a');
const shows = (page: Page, text: string) => page.locator('main').getByText(text).first().waitFor();
const follow = async (page: Page, name: string, thenShown: string) => {
  await page.locator('a').getByText(name, {exact: true}).click();
  await shows(page, thenShown);
};
const isInView = (page: Page, selector: string) =>
  page.locator(selector).evaluate(element => {
    const {x, y} = element.getBoundingClientRect();
    return element.contains(document.elementFromPoint(x + 2, y + 2));
  });

browserTest('modules that never started show 0%, and those without symbols say why', async t => {
  const page = await open(t, smallFirmware());
  t.regex(
    await page.innerText('header'),
    /6 of 10 lines ran \(60\.0%\).*not how often.*1 module without symbols/s,
  );
  t.deepEqual(await rows(page), [
    'Blob started in 1 case; no symbols: it names no debug file not measured',
    'FloppyDxe never started 2 0 2 0%',
    'KeyboardDxe started in 2 cases 7 5 2 71.4%',
  ]);
  await page.locator('button', {hasText: 'Share that ran'}).click();
  t.deepEqual(await names(page), ['FloppyDxe', 'KeyboardDxe', 'Blob']);
  await page.locator('button', {hasText: 'Share that ran'}).click();
  t.deepEqual(await names(page), ['KeyboardDxe', 'FloppyDxe', 'Blob']);
  await follow(page, 'KeyboardDxe', '5 of 7 lines ran');
  t.deepEqual(await names(page), [keyboard]);
  t.deepEqual(await page.locator('.cases a').allTextContents(), [boots, types]);
});

browserTest('two modules of one name each have a page', async t => {
  const modules = [coveredModule('A'), coveredModule('A', {sha256: 'cd'.repeat(32), startedIn: 0})];
  const page = await open(t, coverageOf([], modules));
  t.deepEqual(await names(page), ['A (abababab)', 'A (cdcdcdcd)']);
  await follow(page, 'A (cdcdcdcd)', 'It never started.');
});

browserTest('folders add up their files, and functions lead to their lines', async t => {
  const page = await open(t, smallFirmware(), '#Pkg/');
  t.deepEqual(await rows(page), ['Bus/ 2 files 9 5 4 55.5%', 'Library/ 1 file 1 1 0 100%']);
  await page.keyboard.press('/');
  await page.keyboard.type('BUS flop');
  t.deepEqual(await names(page), ['Bus/Floppy/Floppy.c']);
  await page.keyboard.press('Enter');
  await shows(page, '0 of 2 lines ran');
  await follow(page, 'Functions', '2 of 4 functions');
  t.deepEqual(await names(page), ['f', 'Start', 'Start', 'Stop']);
  await follow(page, 'Stop', 'Line 10 did not run');
  t.deepEqual(await texts(page, '.function'), ['Start 5 of 6', 'Stop 0 of 1', 'Unused no code']);
});

browserTest('each line says in words whether it ran, and links to the cases that reach it', async t => {
  const page = await open(t, smallFirmware(), `#${keyboard}:4`);
  t.deepEqual((await texts(page, '.line')).slice(3), [
    '4 ✓ 2 cases if (Key < 0)',
    '5 ✗ not run return Fail ();',
    '6 ✓ 2 cases if (Key > 0)',
    '7 ✓ 1 case Read (Key);',
    '8 ✓ 2 cases return 0;',
    '9 }',
    '10 ✗ not run int Stop (void) { return 0; }',
    '11 int Unused (void) { return 0; }',
  ]);
  t.deepEqual(await texts(page, '.chosen'), [`Line 4 ran in 2 of 2 cases ${boots} ${types}`]);
  await page.getByText('// A keyboard.').click();
  t.deepEqual(await texts(page, '.chosen'), ['Line 1 has no code in this build']);
  await page.getByText('Read (Key);').click();
  t.true(page.url().endsWith(`#${keyboard}:7`));
  await page.route('**/report.html', route => route.continue());
  await page.getByRole('link', {name: types}).click();
  await page.waitForURL(/report\.html/);
  t.regex(await page.innerText('main h2'), /types \[xhci] 100%/);
  await page.goBack();
  await shows(page, 'Line 7 ran in 1 of 2 cases');
});

browserTest('a link to a line scrolls to it, and Back finds a list as it was left', async t => {
  const numbers = Array.from({length: 400}, (_, index) => index + 1);
  const long = coveredFile('long.c', {
    text: numbers.map(line => `void f${line} (void) {}\n`).join(''),
    lines: numbers,
    reachedBy: numbers.map(() => 1),
    functions: numbers.map(line => ({name: `f${line}`, firstLine: line, lastLine: line})),
  });
  const page = await open(t, coverageOf([long]), '#long.c:300');
  t.true(await isInView(page, '.line:nth-child(300)[aria-current]'));
  await page.locator('.source').evaluate(source => source.scrollTo(0, 0));
  await page.locator('.function:nth-of-type(300) a').click();
  t.true(await isInView(page, '.line:nth-child(300)'));

  await follow(page, 'Functions', '400 of 400 functions');
  await page.locator('input').fill('long');
  await page.locator('button', {hasText: 'Name'}).click();
  await page.locator('button', {hasText: 'Show more'}).click();
  await follow(page, 'f50', 'Line 50 ran');
  await page.getByText('void f51 ').click();
  await page.goBack();
  await page.waitForSelector('table');
  t.is(await page.locator('input').inputValue(), 'long');
  t.is(await page.innerText('tbody a'), 'f400');
  t.true(await isInView(page, 'tr:has([href$=":50"])'));
});

browserTest('a missing or doubted source says so, and so does a link to what the report lacks', async t => {
  const files = [
    coveredFile('gone.c', {text: undefined, lines: [5, 9], reachedBy: [1, 0]}),
    coveredFile('newer.c', {doubt: 'it was changed after the build', lines: [1, 4], reachedBy: [1, 0]}),
  ];
  const page = await open(t, coverageOf(files), '#?files');
  t.regex(await page.innerText('header .notice'), /source of 1 file/);
  t.deepEqual(await texts(page, 'tbody th'), ['gone.c no source', 'newer.c source in doubt']);
  await follow(page, 'gone.c', 'The source could not be read in /edk2');
  t.deepEqual(await texts(page, '.line'), ['5 ✓ 2 cases', '9 ✗ not run']);
  const go = (fragment: string) => page.evaluate(hash => location.assign(hash), fragment);
  await go('#newer.c:77');
  await shows(page, 'it was changed after the build');
  t.deepEqual(await texts(page, '.line a'), ['1 ✓ 2 cases', '4 ✗ not run']);
  t.deepEqual(await texts(page, '.chosen'), ['This file has no line 77']);
  await go('#other%.c:3');
  await shows(page, 'Nothing of "other%.c" was measured');
});

browserTest('source, paths, names and cases stay text', async t => {
  const text = hostile.join('\n');
  const name = '?<img src=x> #%41\u202e</script>:7';
  const coverage = coverageOf(
    [
      coveredFile(`${name}/${name}`, {
        text: `${text}.`,
        doubt: name,
        functions: [{name, firstLine: 1, lastLine: 1}],
      }),
    ],
    [coveredModule(name, {files: [`${name}/${name}`]})],
  );
  const page = await open(t, {...coverage, cases: [name, text]});
  await follow(page, printable(name), 'It started in 2 cases');
  await follow(page, printable(`${name}/${name}`), 'Click a line');
  await page.locator('.function a').click();
  await shows(page, 'Line 1 ran');
  t.deepEqual(await page.locator('.line code').allTextContents(), printable(`${text}.`).split('\n'));
  t.deepEqual(await page.locator('.cases a').allTextContents(), [name, text].map(printable));
  t.is(await page.locator('img').count(), 0);
});
