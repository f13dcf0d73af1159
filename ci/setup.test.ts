import {mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {basename, dirname, join} from 'node:path';
import test from 'ava';
import {execa} from 'execa';

const basics = 'cat cksum dirname env find grep mkdir paste rm sort uname';
const basicPaths = (
  await execa('sh', ['-c', `for each in ${basics}; do command -v $each; done`], {lines: true})
).stdout;

/** A checkout on a machine that has the given programs, each of which only logs its call. */
function checkout(t, programs, {node = 'v20.19.0', user = 0} = {}) {
  const root = mkdtempSync(join(tmpdir(), 'efirig setup-'));
  t.teardown(() => rmSync(root, {recursive: true}));
  const write = (name, text) => {
    mkdirSync(dirname(join(root, name)), {recursive: true});
    writeFileSync(join(root, name), text, {mode: 0o755});
  };
  write('bin/node', `#!/bin/sh\necho ${node}`);
  write('bin/id', `#!/bin/sh\necho ${user}`);
  for (const name of ['npm', ...programs]) write(`bin/${name}`, `#!/bin/sh\necho ${name} "$@" >>calls`);
  for (const path of basicPaths) symlinkSync(path, join(root, 'bin', basename(path)));
  // The script adds the real sbin folders to PATH, where a real package manager may be.
  write('ci/setup', readFileSync('ci/setup', 'utf8').replace(/^PATH=.*$/m, ''));
  const setup = async (...args) => {
    write('calls', '');
    const options = {env: {PATH: join(root, 'bin')}, extendEnv: false, reject: false};
    const {exitCode, stderr} = await execa(join(root, 'ci/setup'), args, options);
    return {exitCode, stderr, calls: readFileSync(join(root, 'calls'), 'utf8')};
  };
  return {write, setup};
}

test('a second run does nothing, and a change redoes only its part', async t => {
  const {write, setup} = checkout(t, []);
  const build = 'npm run --silent compile\n';
  t.like(await setup(), {exitCode: 0, calls: `npm ci --include=dev\n${build}`});
  write('harness/a.test.ts', 'new');
  t.like(await setup(), {exitCode: 0, calls: ''});
  write('harness/a.ts', 'new');
  t.is((await setup()).calls, build);
  write('package-lock.json', 'new');
  t.is((await setup()).calls, `npm install --no-save --include=dev\n${build}`);
});

for (const [manager, xmllint] of Object.entries({
  'apt-get': 'libxml2-utils',
  dnf: 'libxml2',
  pacman: 'libxml2',
  brew: 'libxml2',
})) {
  test(`${manager} installs what is missing, and the tests' tools only for --dev`, async t => {
    const {setup} = checkout(t, [manager, 'sudo', 'tmux']);
    const {calls, stderr} = await setup();
    t.regex(calls, new RegExp(`^${manager} .* qemu`, 'm'));
    t.regex(stderr, /installing with .* qemu/);
    t.notRegex(calls, /sudo|mtools|aarch64/);
    const dev = await setup('--dev');
    t.regex(dev.calls, new RegExp(` ${xmllint} `));
    t.notRegex(dev.calls, /tmux/);
  });
}

test('--aarch64 adds its QEMU alone, and --dev also a compiler for the processor that the host lacks', async t => {
  const {setup} = checkout(t, ['apt-get']);
  const {calls} = await setup('--aarch64');
  t.regex(calls, / qemu-system-arm /);
  t.notRegex(calls, /gcc/);
  const other = process.arch === 'arm64' ? 'x86-64' : 'aarch64';
  const dev = (await setup('--dev')).calls;
  t.deepEqual(dev.match(/gcc-\S+|qemu-system-arm/g), [`gcc-${other}-linux-gnu`, 'qemu-system-arm']);
});

test('usb-redir is installed only for a QEMU that lacks it', async t => {
  const {write, setup} = checkout(t, ['pacman', 'qemu-system-x86_64']);
  t.regex((await setup()).calls, /^pacman .* qemu-hw-usb-redirect/m);
  write('bin/qemu-system-x86_64', '#!/bin/sh\necho "  chardev=<str>"');
  t.notRegex((await setup()).calls, /usb-redirect/);
});

test('an ordinary user gets sudo, or the command to run as root', async t => {
  t.regex((await checkout(t, ['dnf', 'sudo'], {user: 1000}).setup()).calls, /^sudo dnf install/);
  const {exitCode, stderr} = await checkout(t, ['dnf'], {user: 1000}).setup();
  t.is(exitCode, 2);
  t.regex(stderr, /Run this as root.*dnf install/);
});

test('an old Node is refused before anything is installed', async t => {
  for (const node of ['v18.20.1', 'v20.4.0']) {
    const {stderr, ...rest} = await checkout(t, ['dnf'], {node}).setup();
    t.deepEqual(rest, {exitCode: 2, calls: ''});
    t.true(stderr.includes(`${node} is too old`), stderr);
  }
});
