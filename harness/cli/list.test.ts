import {readdirSync} from 'node:fs';
import test from 'ava';
import {execa} from 'execa';
import {main, module, project} from './testing/project.ts';

const yaml = (name: string) => `name: ${name}\nsteps: [{expect: x}]\n`;

test('variants, folders and support code, with no QEMU on the path', async t => {
  const {dir, options} = project(t, {
    'scenarios/usb/a.ts': module(`import {declare} from '../support.ts';
      import './b.mjs';
      scenario('one', {policy: ['connect-all', 'fast-boot'], usbController: 'ehci', variants: {size: [1, 2]}}, () => {});
      declare('through support code');`),
    'scenarios/usb/b.mjs': module(`scenario('imported too', () => {});`),
    'scenarios/support.ts': module('export const declare = (title: string) => scenario(title, () => {});'),
    'scenarios/c.yml': `${yaml('first')}usbController: [xhci, uhci]\n---\n${yaml('second')}---\n`,
    'scenarios/d.js': module(`scenario('plain', () => {});`),
    'scenarios/unit.test.ts': `import test from 'ava';`,
    'scenarios/node_modules/x.ts': 'not code',
    'scenarios/.hidden/x.yaml': '{',
    'scenarios/efirig-results/x.yaml': '{',
  });
  const {stdout, stderr} = await execa(process.execPath, [main, 'list'], {
    ...options,
    env: {...options.env, PATH: ''},
  });
  t.is(stderr, '');
  t.deepEqual(stdout.split('\n'), [
    'c.yml > first [xhci]',
    'c.yml > first [uhci]',
    'c.yml > second',
    'd.js > plain',
    'usb/a.ts > one [connect-all, size=1]',
    'usb/a.ts > one [connect-all, size=2]',
    'usb/a.ts > one [fast-boot, size=1]',
    'usb/a.ts > one [fast-boot, size=2]',
    'usb/a.ts > through support code',
    'usb/b.mjs > imported too',
  ]);
  t.deepEqual(readdirSync(dir), ['scenarios']);
  t.deepEqual(readdirSync(options.env.TMPDIR), []);
});

test('--policy, --tag and --grep select, and a file keeps its id when named alone', async t => {
  const {efirig} = project(t, {
    'scenarios/x/a.yaml': `${yaml('both')}policy: [connect-all, fast-boot]\ntags: usb\n---\n${yaml('none')}---\n${yaml('fixed')}policy: connect-all`,
  });
  const ids = async (...words: string[]) =>
    (await efirig('list', ...words)).stdout.replaceAll('x/a.yaml > ', '').split('\n');
  t.deepEqual(await ids('--policy', 'fast-boot', 'scenarios/x/a.yaml'), [
    'both [fast-boot]',
    'none [fast-boot]',
  ]);
  t.deepEqual(await ids('--policy', 'connect-all', 'fast-boot', '--grep', '^none$'), [
    'none [connect-all]',
    'none [fast-boot]',
  ]);
  t.deepEqual(await ids('--tag', 'usb', '--grep', 'connect'), ['both [connect-all]']);
});

test('a BOM, UTF-16 and CRLF read as a clean file, also in an imported one', async t => {
  const forms = {
    bom: (text: string) => Buffer.from(`\ufeff${text}`),
    le: (text: string) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    be: (text: string) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    bare: (text: string) => Buffer.from(text, 'utf16le'),
  };
  const {efirig, write} = project(t);
  for (const [name, form] of Object.entries(forms)) {
    const save = (text: string) => form(text.replaceAll('\n', '\r\n'));
    write(`${name}/a.ts`, save(module(`import {title} from './z.ts';\nscenario(title, () => {});`)));
    write(`${name}/z.ts`, save(`export const title: string = 'größe';\n`));
    write(`${name}/b.yaml`, save(yaml('größe')));
  }
  const {stdout} = await efirig('list', '.');
  t.deepEqual(
    stdout.split('\n'),
    Object.keys(forms)
      .sort()
      .flatMap(name => [`${name}/a.ts > größe`, `${name}/b.yaml > größe`]),
  );
});

const refused = test.macro(
  async (t, files: Record<string, string | Uint8Array>, words: string[], message: RegExp) => {
    const {exitCode, stdout, stderr} = await project(t, files).efirig(...words);
    t.regex(stderr, message);
    t.regex(stderr, /^efirig: [^\n]*$/);
    t.deepEqual([exitCode, stdout], [2, '']);
  },
);
const file = (body: string) =>
  [{'a.ts': module(body)}, ['list', 'a.ts']] as [Record<string, string>, string[]];
const good = {'a.yaml': `${yaml('a')}tags: [usb]`};

test.serial(
  'a syntax error',
  refused,
  ...file('\nconst = 1;'),
  /^efirig: a\.ts:4: syntax error: Unexpected token/,
);
test.serial(
  'a syntax error in an import',
  refused,
  {'a.ts': `import './b.ts';`, 'b.ts': '\nlet (;'},
  ['list', 'a.ts'],
  /b\.ts:2: syntax error/,
);
test.serial(
  'a misspelt option',
  refused,
  ...file(`scenario('a', {polcy: 'x'}, () => {});`),
  /a\.ts:3: .*did you mean "policy"/,
);
test.serial(
  'a misspelt value',
  refused,
  ...file(`scenario('a', {policy: ['fastboot']}, () => {});`),
  /a\.ts:3: .*did you mean "fast-boot"/,
);
test.serial(
  'a misspelt import',
  refused,
  ...file(`import {usbKeybord} from 'efirig';\nusbKeybord();`),
  /a\.ts:4: .*did you mean "usbKeyboard"/,
);
test.serial('a missing import', refused, ...file(`import './gone.ts';`), /a\.ts.*cannot find "\.\/gone\.ts"/);
test.serial('no body', refused, ...file(`scenario('a', {});`), /a\.ts:3: .*body last/);
test.serial(
  'one id twice',
  refused,
  ...file(`scenario('a', () => {});\nscenario('a', () => {});`),
  /a\.ts:4: .*already declared on line 3/,
);
test.serial('process.exit(0)', refused, ...file('process.exit(0);'), /ended early/);
test.serial('no scenario', refused, ...file(''), /No scenario is declared in a\.ts/);
test.serial(
  'a legacy code page',
  refused,
  {'a.yaml': Buffer.from('#\nname: größe', 'latin1')},
  ['list', '.'],
  /a\.yaml:2: .*save the file as UTF-8/,
);
test.serial('a missing path', refused, {}, ['list', 'gone'], /gone does not exist/);
test.serial(
  'nothing selected',
  refused,
  good,
  ['run', '.', '--grep', 'zzz'],
  /No scenario is selected by --grep 'zzz'/,
);
test.serial('a misspelt tag', refused, good, ['list', '.', '--tag', 'ubs'], /did you mean "usb"/);
test.serial(
  'a bad --grep',
  refused,
  good,
  ['list', '.', '--grep', '('],
  /--grep: Invalid regular expression/,
);
test.serial('a bad --jobs', refused, good, ['run', '.', '--jobs', '0'], /--jobs takes a whole number/);
test.serial('a --timeout with no unit', refused, good, ['run', '.', '--timeout', '60'], /--timeout: .*90s/);
test.serial(
  'a flag given twice',
  refused,
  good,
  ['run', '.', '--out', 'a', '--out', 'b'],
  /--out is given more than once/,
);
test.serial('an empty --firmware', refused, good, ['run', '.', '--firmware', ''], /--firmware is empty/);
test.serial('a missing firmware', refused, good, ['run', '.', '--firmware', 'gone.fd'], /gone\.fd/);
test.serial('an unknown flag', refused, good, ['run', '--frimware', 'x'], /Unknown argument: frimware/);
test.serial('an unknown command', refused, {}, ['lsit'], /Did you mean list/);
