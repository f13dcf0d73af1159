import {existsSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {execa} from 'execa';
import {Parser} from 'tap-parser';
import {chromiumTest, openPage} from '../../reports/testing/browser.ts';
import {readTimeline} from '../../reports/timeline.ts';
import {main, module, project} from './testing/project.ts';

// The guest writes the bytes to the UART and the debug port as they are, past the console's own encoding, and
// gives them back from a file, which puts them in the failure's message.
const hostileGuest = module(String.raw`
import {fatDisk, hidKeyboard, network, usbStorage, virtioNet} from 'efirig';
const bytes = Buffer.from('</script><script>alert(1)</script>\x00\x07\x1b[2J\xff\xc0]]>\n::error::# SKIP\n', 'latin1');
scenario('hostile', {policy: 'connect-all'}, async rig => {
  const lan = network();
  const disk = fatDisk({label: 'STICK', files: {bytes}});
  const vm = await rig.boot({to: 'probe', devices: [usbStorage({disk}), hidKeyboard(), virtioNet({network: lan})]});
  const {root} = await (await vm.uefi.find('SimpleFileSystem')).openVolume();
  const {buffer} = await (await root.open({fileName: 'bytes'})).newHandle.read();
  const [pci] = await vm.uefi.all('PciIo');
  for (const offset of [0x3f8, 0x402]) await pci.ioWrite({width: 'EfiPciIoWidthFifoUint8', barIndex: 0xff, offset, buffer});
  await vm.serial.expect('SKIP');
  lan.send({arp: {targetIp: '192.0.2.8'}});
  await lan.expectFrame({arp: {targetIp: '192.0.2.8'}});
  throw new Error(String(buffer));
});`);

const cleaned = ['</script><script>alert(1)</script>', '��]]>', '::error::# SKIP'];
const spelledOut = String.raw`</script><script>alert(1)</script>\x00\x07\x1b[2J��]]>`;

const ownWords = (message: string) => message.split('\nThe last USB transfers:')[0];

// One boot serves every report.
let run;
const cleanUps = [];
test.after.always(() => {
  for (const cleanUp of cleanUps) cleanUp();
});
test.before(async () => {
  const made = project(
    {teardown: cleanUp => cleanUps.push(cleanUp)},
    {'a.ts': hostileGuest, 'summary.md': 'earlier\n'},
  );
  const github = {GITHUB_ACTIONS: 'true', GITHUB_WORKSPACE: made.dir, GITHUB_STEP_SUMMARY: 'summary.md'};
  const options = {...made.options, env: {...made.options.env, ...github}};
  run = {...made, ...(await execa(process.execPath, [main, 'run', 'a.ts', '--out', 'out'], options))};
});

test("a guest's bytes stay text on the terminal, in JUnit, in TAP and on GitHub", async t => {
  const {exitCode, stdout, read} = run;
  t.is(exitCode, 1, stdout);
  t.true(read('out/a-hostile/serial.raw').includes('\x00\x07\x1b[2J�'));
  for (const text of [stdout, ...['out/junit.xml', 'out/results.tap', 'summary.md'].map(read)])
    t.notRegex(text, /(?!\n)\p{Cc}/u);

  t.true(stdout.includes(`${spelledOut}\n`));
  t.regex(stdout, /\n0 passed, 1 failed$/);
  const [command, ...others] = stdout.match(/^\s*::.*/gm);
  t.deepEqual(others, []);
  t.true(command.startsWith(`::error file=a.ts,line=17,title=a.ts > hostile::${spelledOut}%0A`), command);

  const xml = await execa('xmllint', [
    '--xpath',
    'string(//failure/@message)',
    join(run.dir, 'out/junit.xml'),
  ]);
  t.is(ownWords(xml.stdout), `${spelledOut}\n::error::# SKIP`);

  const [, point] = Parser.parse(read('out/results.tap')).find(([type]) => type === 'assert');
  t.like(point, {ok: false, skip: false, name: 'a.ts > hostile'});
  t.true(point.diag.message.startsWith(spelledOut));

  t.regex(read('summary.md'), /^earlier\n\n### .*1 failed.*&#60;script&#62;alert/s);
  t.notRegex(read('summary.md'), /<\/?script/);
});

test('the timeline has every kind of event, on the clock of the steps', t => {
  const [result] = run.results('out').results;
  const events = readTimeline(join(run.dir, 'out'), result);
  const texts = kind => events.filter(event => event.kind === kind).map(({text}) => text);
  for (const port of ['serial', 'debug']) t.deepEqual(texts(port).slice(-3), cleaned);
  t.regex(texts('frame').join(), /to-guest ARP request: who has 192\.0\.2\.8/);
  for (const device of ['usb-storage-1', 'hid-keyboard-1'])
    t.true(
      events.some(event => event.device === device && /SET_CONFIGURATION: ok/.test(event.text)),
      device,
    );

  // QEMU's capture has a clock of its own.
  const at = pattern => events.findLast(({text}) => pattern.test(text))?.ms;
  const times = [
    result.steps[0].durationMs,
    at(/^bulk IN/),
    at(/ioWrite/i),
    at(/ARP/),
    result.failedMs + 0.5,
  ];
  t.false(times.includes(undefined));
  t.deepEqual(
    times.toSorted((a, b) => a - b),
    times,
  );
});

chromiumTest("a guest's bytes stay text in the page", async t => {
  const page = await openPage(t, join(run.dir, 'out/report.html'));
  t.is(ownWords(await page.textContent('.message pre')), `${spelledOut}\n::error::# SKIP`);
  for (const port of ['serial', 'debug'])
    t.deepEqual((await page.locator(`.row.${port} .text`).allTextContents()).slice(-3), cleaned);
  t.is(await page.locator('script:not([type])').count(), 1);
});

const skipped = module(`scenario('a', {skip: 'no TPM'}, () => {});`);

test.serial('--reporter tap prints TAP alone', async t => {
  const {efirig, read} = project(t, {'a.ts': skipped});
  const {exitCode, stdout} = await efirig('run', 'a.ts', '--reporter', 'tap');
  t.deepEqual([exitCode, `${stdout}\n`], [0, read('efirig-results/results.tap')]);
  t.regex(stdout, /^ok 1 - a\.ts > a # SKIP no TPM\n1\.\.1$/m);
});

test.serial("a report of the user's is not replaced, and nothing is run", async t => {
  const {efirig, read, dir} = project(t, {'a.ts': skipped, 'out/report.html': 'mine'});
  const {exitCode, stderr} = await efirig('run', 'a.ts', '--out', 'out');
  t.regex(stderr, /out\/report\.html was not written by efirig/);
  t.deepEqual(
    [exitCode, read('out/report.html'), existsSync(join(dir, 'out/results.json'))],
    [2, 'mine', false],
  );
});
