import {randomBytes} from 'node:crypto';
import {mkdirSync, mkdtempSync, rmSync, statSync, symlinkSync, writeFileSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {dirname, join} from 'node:path';
import test from 'ava';
import {PNG} from 'pngjs';
import {printable} from '../printable.ts';
import {browserTest, chromiumTest, openPage} from '../testing/browser.ts';
import {hostile, record, result} from '../testing/records.ts';
import {comparisonPage} from './comparison-page.ts';
import {budgets} from './contents.ts';
import {layOut} from './matrix.ts';
import {runPage} from './run-page.ts';

function folderOf(t, files) {
  const folder = mkdtempSync(join(tmpdir(), 'report-'));
  t.teardown(() => rmSync(folder, {recursive: true}));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), {recursive: true});
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

function open(t, results, folder = folderOf(t, {}), linked = []) {
  writeFileSync(join(folder, 'report.html'), runPage(record(results), folder, {strict: false}));
  return openPage(
    t,
    join(folder, 'report.html'),
    '',
    linked.map(name => join(folder, name)),
  );
}

const timeline = (kind, texts) =>
  texts.map((text, ms) => `${JSON.stringify({ms, machine: 1, kind, text})}\n`).join('');
const numbered = (count, text) => Array.from({length: count}, (_, index) => text(index));
const variant = (status, title, usbController, message = '') =>
  result(status, message, title, {
    id: `a.ts > ${title} [${usbController}]`,
    variant: {usbController},
    artifacts: [],
  });
const marks = page => page.locator('.mark:visible').evaluateAll(all => all.map(({title}) => title));
const shows = (page, text) => page.locator('main').getByText(text).first().waitFor();
/** Whether all of it can be seen without scrolling. */
const isInView = (page, selector) =>
  page
    .locator(selector)
    .first()
    .evaluate(element => {
      const {left, top, bottom} = element.getBoundingClientRect();
      return [top + 2, bottom - 2].every(y => element.contains(document.elementFromPoint(left + 8, y)));
    });

test('scenarios with like variants share a table, and repetitions a cell', t => {
  const places = ['a:x', 'a:y', 'b:', 'c:y', 'c:z', 'd:p', 'a:x'].map(each => {
    const [row, column] = each.split(':');
    return {group: 'g', row, column};
  });
  t.deepEqual(layOut(places)[0].tables, [
    {columns: [''], rows: [{title: 'b', cells: [[2]]}]},
    {
      columns: ['x', 'y', 'z'],
      rows: [
        {title: 'a', cells: [[0, 6], [1]]},
        {title: 'c', cells: [[], [3], [4]]},
      ],
    },
    {columns: ['p'], rows: [{title: 'd', cells: [[5]]}]},
  ]);
});

browserTest('the matrix is filtered, walked by keyboard, and linked to', async t => {
  const results = [
    variant('passed', 'types', 'xhci', 'all well'),
    variant('known', 'types', 'ehci', 'an old fault'),
    variant('passed', 'boots #1', 'xhci', 'booted'),
    variant('failed', 'boots #1', 'ehci', 'a new fault'),
  ];
  const page = await open(t, results);
  await shows(page, 'a new fault');
  await page.keyboard.press('n');
  await shows(page, 'an old fault');
  await page.keyboard.press('k');
  await shows(page, 'all well');
  await page.focus('.mark[tabindex="0"]');
  await page.keyboard.press('ArrowDown');
  await shows(page, 'booted');
  t.is(await page.getAttribute(':focus', 'title'), 'passed: a.ts > boots #1 [xhci]');
  await page.reload();
  await shows(page, 'booted');

  await page.keyboard.type('/fault');
  t.deepEqual(await marks(page), ['known: a.ts > types [ehci]', 'failed: a.ts > boots #1 [ehci]']);
  await page.click('.chip.bad');
  t.deepEqual(await marks(page), ['failed: a.ts > boots #1 [ehci]']);
  await page.selectOption('select', 'usbController: xhci');
  t.deepEqual([await marks(page), await page.isVisible('text=No scenario matches')], [[], true]);

  await page.evaluate(() => location.assign('#gone%'));
  await shows(page, 'no scenario "gone%"');
});

// Playwright cannot change Firefox's theme.
chromiumTest("the page follows the system's theme", async t => {
  const page = await open(t, []);
  await shows(page, 'There are no results');
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await background();
  await page.emulateMedia({colorScheme: 'dark'});
  t.not(await background(), light);
});

const quirks = [{name: 'late-reply', section: 'RFC 826', summary: 'Replies late'}];
const mixed = [
  variant('failed', 'boots', 'ehci', 'a new fault'),
  {...variant('passed', 'types', 'xhci'), quirks},
  {...variant('known', 'types', 'ehci', 'an old fault'), knownIssue: 'edk2 333e9638ad'},
  {...variant('passed', 'reads', 'xhci', 'read it'), knownIssue: 'edk2 333e9638ad'},
  {...variant('passed', 'reads', 'ehci', 'read it too'), artifacts: ['a/serial.log']},
];

browserTest('the counts add up, and a filter says how many of them it shows', async t => {
  const page = await open(t, mixed);
  const counts = ['1 failed', '1 known', '1 passed with quirks', '2 passed'];
  t.is(await page.textContent('h1'), `efirig ${counts.join(', ')} (5 cases)`);
  t.deepEqual(
    (await page.locator('.chip').allTextContents()).map(text => text.slice(1)),
    counts,
  );
  t.notRegex(await page.textContent('.filters'), / of /);
  await page.fill('nav input', 'boots');
  t.regex(await page.textContent('.filters'), /1 of 5$/);
});

browserTest("the filter finds a known issue's reference, and a quirk's name", async t => {
  const page = await open(t, mixed);
  await page.fill('nav input', '333e9638ad');
  t.deepEqual(await marks(page), ['known: a.ts > types [ehci]', 'passed: a.ts > reads [xhci]']);
  await page.click('.mark.good:visible');
  await shows(page, 'known issue: edk2 333e9638ad');
  await page.fill('nav input', 'late-reply');
  t.deepEqual(await marks(page), ['passed with quirks: a.ts > types [xhci]']);
});

browserTest('Enter or Down in the filter opens the first match', async t => {
  const page = await open(t, mixed);
  await page.keyboard.type('/reads');
  await page.keyboard.press('Enter');
  t.is(await page.evaluate(() => document.activeElement.title), 'passed: a.ts > reads [ehci]');
  await shows(page, 'read it too');
  await page.keyboard.type('/old');
  await page.keyboard.press('ArrowDown');
  await shows(page, 'an old fault');
  await page.keyboard.type('/no such thing\n');
  t.is(await page.getAttribute(':focus', 'type'), 'search');
});

browserTest('Back from a file gives the same list as before', async t => {
  const page = await open(t, mixed, folderOf(t, {'a/serial.log': 'Shell>'}), ['a/serial.log']);
  await page.fill('nav input', 's');
  await page.selectOption('select', 'usbController: ehci');
  await page.click('.chip.good');
  await page.click('.mark:visible');
  await shows(page, 'read it too');
  await page.click('.files a');
  await page.waitForURL(/serial\.log$/);
  t.is(await page.textContent('body'), 'Shell>');
  await page.evaluate(() => history.back());
  await shows(page, 'read it too');
  t.deepEqual(await marks(page), ['passed: a.ts > reads [ehci]']);
  t.deepEqual(
    [
      await page.inputValue('nav input'),
      await page.inputValue('select'),
      await page.textContent('.chip[aria-pressed=true]'),
    ],
    ['s', 'usbController: ehci', '✓2 passed'],
  );
});

browserTest('a file that did not come with the report is explained, and the report stays', async t => {
  const folder = folderOf(t, {'a-t/serial.log': 'Shell>'});
  const page = await open(t, [result('failed', 'boom')], folder, ['a-t/serial.log']);
  rmSync(join(folder, 'a-t'), {recursive: true});
  await page.click('.files a');
  t.regex(await page.textContent('[role=alert]'), /^serial\.log was not found.*needs the result folder/);
  t.true(await isInView(page, '[role=alert]'));
  t.regex(page.url(), /report\.html$/);
});

browserTest('the header links to the coverage page, if there is one', async t => {
  const folder = folderOf(t, {'coverage/index.html': '<!doctype html><meta charset="utf-8">Lines'});
  const page = await open(t, mixed, folder, ['coverage/index.html']);
  t.deepEqual(await page.locator('header a').allTextContents(), ['Coverage']);
  await page.click('header a');
  await page.waitForURL(/coverage\/index\.html$/);
  t.notRegex(runPage(record(mixed), folderOf(t, {}), {strict: false}), /coverage\/index/);
});

browserTest('a search of the timeline says what it has not searched, and links to the log', async t => {
  const folder = folderOf(t, {
    'a/timeline.jsonl': timeline(
      'debug',
      numbered(1100, index => `line ${index}.`),
    ),
    'a/debug.log': 'line 500.',
    'a/serial.log': '',
  });
  // Each of 100 passed cases has room for 1,000 lines.
  const artifacts = ['a/timeline.jsonl', 'a/debug.log', 'a/serial.log'];
  const others = numbered(99, index => variant('passed', `other ${index}`, 'xhci'));
  const page = await open(t, [result('passed', '', 't', {artifacts}), ...others], folder);
  await page.fill('.tools input', 'line 300.');
  t.deepEqual(await page.locator('.timeline .notice').allTextContents(), [
    '100 debug events were not searched, since this page leaves them out. See debug.log',
  ]);
  t.is(await page.getAttribute('.timeline .notice a', 'href'), './a/debug.log');
  await page.fill('.tools input', '');
  t.is(await page.locator('.timeline .notice').count(), 0);
});

const calls = timeline(
  'uefi',
  numbered(3000, index => `call ${index}.`),
);

browserTest('the timeline stays at an event that was found when its filter is cleared', async t => {
  const more = {
    steps: [{title: 'waiting', startMs: 0, durationMs: 9}],
    failedMs: 2990,
    artifacts: ['a/timeline.jsonl'],
  };
  const page = await open(t, [result('failed', 'boom', 't', more)], folderOf(t, {'a/timeline.jsonl': calls}));
  const staysAt = async text => {
    const row = `.row:has-text("${text}")`;
    t.is(await page.locator(row).count(), 1, text);
    t.true(await isInView(page, row), text);
  };
  await page.fill('.tools input', 'call 1234');
  await page.fill('.tools input', '');
  await staysAt('call 1234.');

  await page.fill('.tools input', '777');
  await page.click('text=call 2777.');
  await page.focus('.tools input');
  await page.keyboard.press('End');
  for (const _ of '777') await page.keyboard.press('Backspace');
  await staysAt('call 2777.');

  await page.keyboard.type('55.\n');
  await page.fill('.tools input', '');
  await staysAt('call 55.');
});

browserTest('a long timeline opens at its failure, and all of it can be reached', async t => {
  const events =
    timeline(
      'uefi',
      numbered(9000, index => `call ${index}.`),
    ) + timeline('serial', ['hello']);
  const steps = [{title: 'waiting', startMs: 10, durationMs: 5000}];
  const more = {steps, failedMs: 5011, durationMs: 9000, artifacts: ['a/timeline.jsonl']};
  const folder = folderOf(t, {'a/timeline.jsonl': `${events}{"cut sh`});
  const page = await open(t, [result('failed', 'waiting\nTimed out. Its lines:\n  x', 't', more)], folder);
  const texts = () => page.locator('.row .text').allTextContents();
  const around = await texts();
  t.true(around.length < 1000);
  t.is(around[around.indexOf('Timed out.') - 1], 'call 5011.');
  const {y} = await page.locator('.row.failure').boundingBox();
  t.is(await page.evaluate(y => document.elementFromPoint(1000, y + 5).textContent, y), 'Timed out.');

  await page.click('text=Show earlier');
  t.true((await texts()).includes('call 4500.'));
  await page.click('.tracks', {position: {x: 0, y: 5}});
  t.true((await texts()).includes('call 0.'));
  await page.fill('.tools input', 'call 8999');
  t.deepEqual(await texts(), ['Timed out.', 'call 8999.']);
  await page.fill('.tools input', '');
  await page.uncheck('label.uefi input');
  t.deepEqual(await texts(), ['hello', 'waiting  5.00 s', 'Timed out.']);
});

function wav(samples) {
  const header = Buffer.from('RIFF....WAVEfmt ....................data\0\0\0\0');
  header.set(new Uint8Array(Uint32Array.of(16, 0x1_0001, 8000, 16_000, 0x10_0002).buffer), 16);
  return Buffer.concat([header, new Uint8Array(Int16Array.from(samples).buffer)]);
}

browserTest(
  'pictures, sounds, traces and policies are shown, and nothing from outside the folder',
  async t => {
    const files = {
      'out/a/failure #1.png': PNG.sync.write(new PNG({width: 7, height: 5})),
      'out/a/false.png': '<svg onload="alert(1)"/>',
      'out/a/tone.wav': wav(numbered(4000, index => 16_384 * Math.sin(index))),
      'out/a/false.wav': 'RIFF',
      'out/a/trace.txt': numbered(20, index => `Frame${index}+0x10`).join('\n'),
      'out/a/vm2-policy.txt': 'fast-boot lacks a stick',
    };
    const root = folderOf(t, {...files, 'trace.txt': 'private'});
    symlinkSync(join(root, 'trace.txt'), join(root, 'out/a/vm2-trace.txt'));
    const artifacts = [...Object.keys(files).map(name => name.slice(4)), '../trace.txt', 'a/vm2-trace.txt'];
    const page = await open(t, [result('failed', 'boom', 't', {artifacts})], join(root, 'out'));
    t.deepEqual(
      await page
        .locator('img')
        .evaluateAll(all => Promise.all(all.map(image => image.decode().then(() => image.naturalWidth)))),
      [7],
    );
    t.is(await page.textContent('.sound figcaption'), 'tone.wav: 500 ms, 8,000 Hz, peak -6.0 dBFS');
    t.true((await page.locator('polygon').boundingBox()).height > 25);
    t.true(await page.isVisible('text=Frame19'));
    const text = await page.textContent('main');
    t.regex(
      text,
      /Frame19\+0x10.*false\.png is not shown.*false\.wav is not drawn.*fast-boot lacks a stick/s,
    );
    t.notRegex(text, /private/);
    t.is(await page.getAttribute('.files a', 'href'), './a/failure%20%231.png');
  },
);

browserTest('a recording has a time axis, and plays although QEMU did not close its file', async t => {
  const files = {'a/tone.wav': wav(numbered(4000, index => 16_384 * Math.sin(index))), 'a/none.wav': wav([])};
  const page = await open(
    t,
    [result('passed', '', 't', {artifacts: Object.keys(files)})],
    folderOf(t, files),
  );
  t.deepEqual(await page.locator('.sound small, .sound .axis span').allTextContents(), [
    ...['Channel 1', '0', '125 ms', '250 ms', '375 ms', '500 ms'],
  ]);
  await shows(page, 'none.wav: nothing was played');
  // A browser plays only after a click.
  await page.click('h1');
  const played = await page.locator('audio[controls]').evaluate(async audio => {
    audio.muted = true;
    const ended = new Promise(resolve => audio.addEventListener('ended', resolve));
    await audio.play();
    await ended;
    return audio.currentTime;
  });
  t.is(played, 0.5);
});

browserTest('any text stays text', async t => {
  const folder = folderOf(t, {
    'a/timeline.jsonl': timeline('serial', hostile),
    'a/trace.txt': hostile.join(''),
  });
  const more = text => ({
    file: text,
    tags: [text],
    again: text,
    artifacts: ['a/timeline.jsonl', 'a/trace.txt'],
  });
  const results = hostile.slice(0, 60).map(text => result('failed', text, text, more(text)));
  const page = await open(t, results, folder);
  t.deepEqual(await page.locator('.row .text').allTextContents(), hostile.map(printable));
  t.deepEqual((await marks(page)).sort(), results.map(({id}) => `failed: ${printable(id)}`).sort());
  t.is(await page.locator('script:not([type]), img').count(), 1);
});

chromiumTest('a page of 1,000 scenarios keeps to its budget, and serves the failures first', async t => {
  const noise = timeline(
    'debug',
    numbered(80, () => randomBytes(600).toString('base64')),
  );
  const folder = folderOf(t, {'a/timeline.jsonl': noise});
  const results = numbered(1000, index =>
    result(index === 999 ? 'failed' : 'passed', '', `case ${index}`, {artifacts: ['a/timeline.jsonl']}),
  );
  const page = await open(t, results, folder);
  t.true(statSync(join(folder, 'report.html')).size < budgets.details + 2 ** 20);
  t.deepEqual([await page.locator('.mark').count(), await page.locator('.row').count()], [1000, 80]);
  await page.keyboard.press('k');
  await shows(page, 'reached its size limit');
  await page.fill('.tools input', 'x');
  await shows(page, '80 debug events were not searched');
});

browserTest('a comparison shows where the sides differ, and the run of each', async t => {
  const artifacts = ['a/timeline.jsonl'];
  const side = (name, status, message) => ({
    [`${name}/results.json`]: JSON.stringify(record([result(status, message, 't', {artifacts})])),
    [`${name}/a/timeline.jsonl`]: timeline('serial', [`printed by ${name}`]),
  });
  const folder = folderOf(t, {...side('old', 'passed', ''), ...side('new', 'failed', 'boom')});
  const {firmware, qemu} = record([]);
  const divergences = [{source: 'usb', shared: ['reset'], base: ['<b>SET_PROTOCOL'], head: []}];
  const comparison = {
    base: {firmware, qemu, folder: 'old'},
    head: {firmware: {...firmware, sha256: 'cd'.repeat(32)}, qemu, folder: 'new'},
    confirmed: false,
    headBoots: true,
    entries: [
      {id: 'a.ts > other', change: 'removed', base: ['passed'], head: [], message: ''},
      {id: 'a.ts > t', change: 'regressed', base: ['passed'], head: ['failed'], message: 'boom', divergences},
    ],
  };
  writeFileSync(join(folder, 'report.html'), comparisonPage(comparison, folder));
  const page = await openPage(t, join(folder, 'report.html'));
  t.regex(
    await page.textContent('header'),
    /1 regressed, 0 fixed, 1 only in the base \(2 cases\).*abababab.*cdcdcdcd.*not run again/,
  );
  t.deepEqual(await page.locator('.difference > div').allTextContents(), [
    'Base<b>SET_PROTOCOL',
    'Headnothing',
  ]);
  t.deepEqual(await page.locator('.message').allTextContents(), ['Head  ·  a.ts:1boom']);
  await shows(page, 'printed by new');
  await page.click('.tabs >> text=Base');
  await shows(page, 'printed by old');
  t.is(await page.getAttribute('.files a', 'href'), './old/a/timeline.jsonl');
  await page.keyboard.press('j');
  await shows(page, 'not there');
});

/** A comparison of one case. `runs` has the status of each of its runs, by the folder of their results. */
function openComparison(t, runs, entry, files = {}) {
  for (const [name, statuses] of Object.entries(runs)) {
    const results = statuses.map((status, index) => {
      files[`${name}/${index}/timeline.jsonl`] = timeline('serial', [`printed by ${name} ${index}`]) + calls;
      const message = status === 'passed' ? '' : `fault of ${name} ${index}`;
      return result(status, message, 't', {artifacts: [`${index}/timeline.jsonl`]});
    });
    files[`${name}/results.json`] = JSON.stringify(record(results));
  }
  const folder = folderOf(t, files);
  const {firmware, qemu} = record([]);
  const comparison = {
    base: {firmware, qemu, folder: 'base'},
    head: {firmware, qemu, folder: 'head'},
    confirmed: true,
    coverageProblem: 'There are no symbols',
    headBoots: true,
    entries: [{id: 'a.ts > t', ...entry}],
  };
  writeFileSync(join(folder, 'report.html'), comparisonPage(comparison, folder));
  return openPage(t, join(folder, 'report.html'));
}

browserTest(
  'a flaky case has every run, labelled, and opens at the one that its message is from',
  async t => {
    const runs = {
      base: ['passed'],
      'base-again': ['passed', 'failed'],
      head: ['passed'],
      'head-again': ['passed'],
    };
    const page = await openComparison(t, runs, {
      change: 'flaky',
      base: ['passed', 'passed', 'failed'],
      head: ['passed', 'passed', 'passed'],
      message: 'fault of base-again 1',
    });
    t.deepEqual(await page.locator('.tabs button').allTextContents(), [
      ...['Base, run 1✓passed', 'Base, run 2✓passed', 'Base, run 3✕failed'],
      ...['Head, run 1✓passed', 'Head, run 2✓passed', 'Head, run 3✓passed'],
    ]);
    t.deepEqual(await page.locator('.message').allTextContents(), [
      'Base, run 3  ·  a.ts:1fault of base-again 1',
    ]);
    t.regex(await page.textContent('header'), /^efirig Changed lines not measured\. 0 regressed.*no symbols/);
    await shows(page, 'printed by base-again 1');
    await page.click('text=Head, run 2');
    await shows(page, 'printed by head-again 0');
    t.is(await page.locator('.message').count(), 0);
    t.true(await page.isDisabled('text=Head, run 3'), 'its results are gone');
  },
);

browserTest("the tabs, the files and each side's coverage are in view, however long the rest is", async t => {
  const lines = numbered(30, String);
  const divergences = ['usb', 'serial'].map(source => ({source, shared: lines, base: lines, head: []}));
  const entry = {
    change: 'regressed',
    base: ['passed'],
    head: ['failed'],
    message: 'fault of head 0',
    divergences,
  };
  const coverage = {'base/coverage/index.html': '', 'head/coverage/index.html': ''};
  const page = await openComparison(t, {base: ['passed'], head: ['failed']}, entry, coverage);
  for (const selector of ['.tabs', '.files a', '.message']) t.true(await isInView(page, selector), selector);
  t.deepEqual(
    await page
      .locator('header a')
      .evaluateAll(all => all.map(link => [link.text, link.getAttribute('href')])),
    [
      ['Base coverage', './base/coverage/index.html'],
      ['Head coverage', './head/coverage/index.html'],
    ],
  );
});
