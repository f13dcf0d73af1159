// Each kind of false pass and of wrong blame, through the command line and on real firmware.
import test from 'ava';
import {compile, testSource} from '../../ci/guest/compile.ts';
import {project} from './testing/project.ts';

const source = testSource('resetting.c');

async function applications(...endings: string[]) {
  const built = endings.map(async ending => [
    `${ending}.efi`,
    await compile(source, 'application', {defines: [`ENDING=${ending}`]}),
  ]);
  return Object.fromEntries(await Promise.all(built));
}

const yaml = (name: string, steps: string[], more = '') =>
  `name: ${name}\n${more}steps:\n${steps.map(step => `  - ${step}\n`).join('')}`;
const withApp = (ending: string) =>
  `devices: [{type: usb-storage, files: {app.efi: {from: ${ending}.efi}}}]\n`;
const script = (body: string) => `import assert from 'node:assert/strict';
import {readFileSync} from 'node:fs';
import {fatDisk, scenario, usbStorage} from 'efirig';
const app = name => usbStorage({disk: fatDisk({files: {'app.efi': {from: name + '.efi'}}})});
${body}`;

/** Runs the files, and checks the status and the message of each scenario by its title. */
async function expectVerdicts(t, files, wanted: Record<string, [string, ...RegExp[]]>, ...flags: string[]) {
  const folder = project(t, files);
  const {exitCode} = await folder.efirig('run', '.', '--jobs', '2', ...flags);
  const {results} = folder.results();
  t.deepEqual(results.map(({title}) => title).sort(), Object.keys(wanted).sort());
  for (const {title, status, message} of results) {
    const [wantedStatus, ...patterns] = wanted[title];
    t.is(status, wantedStatus, `${title}: ${message}`);
    for (const pattern of patterns) t.regex(message, pattern, title);
  }
  return {exitCode, results, folder};
}

test.serial('a reset that nobody asked for fails, with its cause and a trace', async t => {
  const run = String.raw`shell: 'FS0:\app.efi'`;
  const files = {
    ...(await applications(
      'TRIPLE_FAULT',
      'STACK_OVERFLOW',
      'WATCHDOG',
      'RESET_SYSTEM',
      'RESET_PORT',
      'EXCEPTION',
    )),
    'resets.yaml': [
      yaml('triple fault', [run], withApp('TRIPLE_FAULT')),
      yaml('stack overflow', [run], withApp('STACK_OVERFLOW')),
      yaml('watchdog', [run], withApp('WATCHDOG')),
      yaml('last step', [String.raw`send: "FS0:\\app.efi\r"`], withApp('TRIPLE_FAULT')),
      yaml(
        'a number in a crash report',
        [String.raw`send: "FS0:\\app.efi\r"`, "expect: ' 06'"],
        withApp('EXCEPTION'),
      ),
      yaml(
        'the name of the exception',
        [String.raw`send: "FS0:\\app.efi\r"`, "expect: '#UD'"],
        withApp('EXCEPTION'),
      ),
      yaml('no status', [run], withApp('RESET_SYSTEM')),
      yaml('asked for', [`{${run}, status: any}`, 'expectReset', 'shell: ver'], withApp('RESET_SYSTEM')),
      yaml(
        'expected',
        [String.raw`send: "FS0:\\app.efi\r"`, 'expectReset: watchdog', 'shell: ver'],
        withApp('WATCHDOG'),
      ),
      yaml('the wrong reset', [String.raw`send: "FS0:\\app.efi\r"`, 'expectReset'], withApp('TRIPLE_FAULT')),
    ].join('---\n'),
    'resets.ts': script(String.raw`
      scenario('no probe', async rig => {
        const vm = await rig.boot({probe: false, devices: [app('TRIPLE_FAULT')]});
        await vm.shell.run('FS0:\\app.efi');
      });
      scenario('reset port', async rig => {
        const vm = await rig.boot({devices: [app('RESET_PORT')]});
        const [event] = await Promise.all([vm.qmp.event('RESET'), vm.serial.send('FS0:\\app.efi\r')]);
        assert.deepEqual(event, {guest: true, reason: 'guest-reset'});
      });
      scenario('no-reboot', {qemuArgs: ['-no-reboot']}, async rig => {
        const vm = await rig.boot();
        await vm.serial.send('reset\r');
        await vm.expectShutdown();
      });
      scenario('caught', async rig => {
        const vm = await rig.boot({devices: [app('TRIPLE_FAULT')]});
        await assert.rejects(vm.shell.run('FS0:\\app.efi'));
      });
      scenario('known by an earlier line', {knownIssue: {ref: 'x', match: 'startup.nsh'}}, async rig => {
        const vm = await rig.boot({devices: [app('TRIPLE_FAULT')]});
        await vm.shell.run('FS0:\\app.efi');
      });
      scenario('caught and known', {knownIssue: {ref: 'x', match: 'wrong size'}}, async rig => {
        const vm = await rig.boot({devices: [app('TRIPLE_FAULT')]});
        await vm.shell.run('FS0:\\app.efi').catch(() => {});
        throw new Error('wrong size');
      });`),
  };
  await expectVerdicts(t, files, {
    'triple fault': ['failed', /by a triple fault/, /The triple fault was in resetting:\n {2}resetting\+0x/],
    'stack overflow': ['failed', /The stack has overflowed, by a recursion in resetting:/],
    watchdog: ['failed', /watchdog timer ran out and reset/, /while the CPU was in resetting:/],
    'last step': ['failed', /by a triple fault/, /The triple fault was in resetting/],
    'no status': ['failed', /reset before the command ended/],
    'asked for': ['passed'],
    expected: ['passed'],
    'the wrong reset': ['failed', /by a triple fault/],
    'no probe': ['failed', /by a triple fault/],
    'reset port': ['passed'],
    'no-reboot': ['passed'],
    caught: ['failed', /by a triple fault/],
    'known by an earlier line': ['failed', /startup\.nsh/],
    'a number in a crash report': ['failed', /CPU exception/],
    'the name of the exception': ['passed'],
    'caught and known': ['failed', /^wrong size\nThen, .*triple fault/],
  });
});

test.serial('after input, neither older text nor the echo is a match', async t => {
  const keyboard = 'devices: [{type: usb-kbd}]\n';
  const never = (pattern: string) => `{expect: ${pattern}, timeout: 2s}`;
  const send = (text: string) => `send: ${JSON.stringify(text)}`;
  const scenarios = [
    yaml('banner', [send('stall 1\r'), never('UEFI Interactive Shell')]),
    yaml('echo', [
      send('nosuch all-passed\r'),
      'expect: not recognized',
      send('nosuch all-passed\r'),
      never('all-passed'),
    ]),
    yaml('echo of keys', ['keys: nosuch all-passed', 'press: enter', never('all-passed')], keyboard),
    yaml('typed ahead', [send('stall 200000\rnosuch all-passed\r'), never('all-passed')]),
    yaml('corrected', [send('nosuch all-passex\bd\r'), never('all-passe')]),
    yaml('long line', [send(`nosuch ${'x'.repeat(200)} all-passed\r`), never('all-passed')]),
    yaml('right', [
      'expect: UEFI Interactive Shell',
      send('ec'),
      send('ho hi'),
      'expect: echo hi',
      send('\r'),
      'expect: "hi\\n"',
      send('nosuch word\r'),
      '{expect: nosuch word, echo: true}',
    ]),
  ];
  const onlyEcho = ['failed', /only in the echo of what was typed/] as [string, RegExp];
  await expectVerdicts(
    t,
    {'input.yaml': scenarios.join('---\n')},
    {
      banner: ['failed', /did appear, but before the last input/],
      echo: onlyEcho,
      'echo of keys': onlyEcho,
      'typed ahead': onlyEcho,
      corrected: onlyEcho,
      'long line': onlyEcho,
      right: ['passed'],
    },
  );
});

test.serial("the scenario's own faults are errors, and a knownIssue is matched on the cause", async t => {
  const files = {
    'blame.ts': script(`
      const booted = (title, options, body) => scenario(title, options, async rig => body(await rig.boot()));
      const known = match => ({knownIssue: {ref: 'x', match}});
      booted('title', known('no-such-file'), vm => vm.shell.run('type no-such-file'));
      booted('echo of the command', known('stall 9'), vm => vm.shell.run('stall 90000000', {timeout: '2s'}));
      booted('title and cause', known(/no-such-file[^]*EFI_NOT_FOUND/), vm => vm.shell.run('ls no-such-file'));
      booted('method', {}, vm => vm.uefi.bootServices.getNextMonotonicCont());
      booted('member', {}, vm => vm.shel.run('ver'));
      booted('far-fetched', {}, vm => vm.shell.frobnicate());
      booted('host file', known(/no such file/), () => readFileSync('/no/such/reference.txt'));
      booted('JSON', {}, () => JSON.parse('{'));
      booted('no await', {}, vm => assert.match(vm.shell.run('ver'), /UEFI/));
      booted('assertion', {}, () => assert.equal(1, 2));
      booted('thrown', {}, () => { throw new Error('the firmware is wrong'); });
      booted('thrown range', {}, () => { throw new RangeError('the firmware gave a size of 0'); });`),
    'blame.yaml': yaml(
      'title in YAML',
      ['{shell: echo hi, expect: bye}'],
      'knownIssue: {ref: x, match: echo hi}\n',
    ),
  };
  const {exitCode} = await expectVerdicts(t, files, {
    title: ['failed'],
    'echo of the command': ['failed', /Timed out/],
    'title and cause': ['known'],
    'title in YAML': ['failed', /^running "echo hi" in the shell\nIts output lacks "bye"/],
    method: ['error', /Did you mean "getNextMonotonicCount"\?$/],
    member: ['error', /Did you mean "shell"\?$/],
    'far-fetched': ['error', /frobnicate is not a function$/],
    'host file': ['error', /ENOENT/],
    JSON: ['error', /SyntaxError/],
    'no await': ['error', /put "await" before/],
    assertion: ['failed'],
    thrown: ['failed'],
    'thrown range': ['failed'],
  });
  t.is(exitCode, 2);
});

test.serial('a misspelt iPXE command is an error, and a failure shows what led to it', async t => {
  const ipxe = `boot: power-on\ndevices: [{type: usb-storage, bootIndex: 0, files: {EFI/BOOT/BOOTX64.EFI: {rig: ipxe}}}]\n`;
  const redirected = `boot: power-on
devices: [{type: virtio-net, id: nic}]
nvram: {boot: [{device: nic, uri: 'http://192.0.2.1/os.efi'}]}
network: {http: {redirect: 'http://192.0.2.1/new.efi'}}
`;
  const scenarios = [
    yaml('misspelt', ['ipxe: dchp'], ipxe),
    yaml('left out', ['ipxe: fcstat'], ipxe),
    yaml('without', ['{expect: starting Boot1000, without: failed to load}'], redirected),
  ];
  await expectVerdicts(
    t,
    {'ipxe.yaml': scenarios.join('---\n')},
    {
      misspelt: ['error', /no command "dchp"; did you mean "dhcp"\?/],
      'left out': ['skipped', /no "fcstat" command/],
      without: [
        'failed',
        /Resource Redirected.*\n {2}BdsDxe: failed to load [^\n]*: Not Found\n/s,
        /The last requests:.*os\.efi/s,
      ],
    },
  );
});

test.serial('a failure shows the last USB transfers', async t => {
  const files = {
    'usb.yaml': yaml(
      'missing',
      ['shell: ls FS0:\\missing'],
      'devices: [{type: usb-storage, files: {a: b}}]\n',
    ),
  };
  await expectVerdicts(t, files, {missing: ['failed', /The last USB transfers:\n {2}usb-storage-1: /]});
});

test.serial("making a checkpoint does not count against the scenario's time-out", async t => {
  // The wrapper holds back only the boots that make a checkpoint, whose memory is a shared file, beyond the time-out.
  const files = {
    'short.yaml': yaml('short', ['shell: ver'], 'timeout: 10s\n'),
    qemu: '#!/bin/sh\ncase "$*" in *\'"id":"ram"\'*\'"share":true\'*\'"code"\'*) touch "$0.held"; sleep 11;; esac\nexec qemu-system-x86_64 "$@"\n',
  };
  const folder = project(t, files);
  await folder.shell('chmod +x qemu; EFIRIG_QEMU=$PWD/qemu efirig run short.yaml --cache-dir cache');
  t.is(folder.read('qemu.held'), '');
  t.like(folder.results().results[0], {status: 'passed', machines: [{start: 'late-checkpoint'}]});
});
