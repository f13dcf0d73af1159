import {existsSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {execa} from 'execa';
import {main, module, project} from './testing/project.ts';

// Power-on returns as soon as QEMU runs, which is all that most of these need.
const on = `await rig.boot({to: 'power-on'})`;

test.serial('a wrong expectation exits 1, reads as it should, and leaves nothing behind', async t => {
  const {efirig, results, leftovers, dir} = project(t, {
    'scenarios/usb/storage.ts': module(`scenario('boots', {policy: ['fast-boot']}, async rig => {
      const vm = ${on};
      await vm.serial.expect('loader ready', {timeout: '100ms'});
    });`),
  });
  const {stdout, stderr, exitCode} = await efirig('run');
  t.regex(
    stdout,
    /^FAIL usb\/storage\.ts > boots \[fast-boot\]\n {2}scenarios\/usb\/storage\.ts:5 {2}waiting for "loader ready" on the serial console\n {2}Timed out after 100 ms/m,
  );
  t.true(
    stdout.includes(
      '\n  Logs:  efirig-results/usb-storage-boots-fast-boot/\n  Again: efirig run scenarios/usb/storage.ts --grep boots\n',
    ),
  );
  t.regex(stdout, /\n0 passed, 1 failed$/);
  t.deepEqual([exitCode, stderr, await leftovers()], [1, '', []]);
  const [{artifacts, machines}] = results().results;
  // The guest may have printed nothing yet, and a silent port has no log.
  t.true(artifacts.includes('usb-storage-boots-fast-boot/qemu-command.txt'));
  t.true(artifacts.every(name => existsSync(join(dir, 'efirig-results', name))));
  t.is(machines.length, 1);
});

test.serial('a bad file exits 2 before anything boots, and leaves nothing behind', async t => {
  const {efirig, leftovers, dir} = project(t, {
    'a.ts': module(`scenario('good', async rig => { ${on}; });`),
    'b.yaml': 'name: bad\nstesp: []\n',
  });
  const {stdout, stderr, exitCode} = await efirig('run', '.');
  t.regex(stderr, /^efirig: b\.yaml:2: unknown key "stesp"; did you mean "steps"\?[^\n]*$/);
  t.deepEqual([exitCode, stdout, await leftovers()], [2, '', []]);
  t.false(existsSync(join(dir, 'efirig-results')));
});

test.serial('each way to end gets its verdict', async t => {
  const known = `{knownIssue: {ref: 'fix 1', match: /boom/g}}`;
  const cases: [body: string, status: string, message: RegExp, options?: string][] = [
    [`${on}; rig.attach('a.txt', 'x')`, 'passed', /^$/],
    [`await boot({to: 'power-on'})`, 'passed', /^$/],
    [`${on}; assert.equal(1, 2)`, 'failed', /1 !== 2/],
    [`${on}; assert.ok(1 > 2)`, 'failed', /assert\.ok\(1 > 2\)/],
    [`throw 'text'`, 'failed', /^text$/],
    [`throw new Error('boom')`, 'known', /^boom$/, known],
    [`throw new Error('other')`, 'failed', /^other$/, known],
    ['boom()', 'error', /boom is not defined/, known],
    [on, 'passed', /known issue fix 1 did not occur/, known],
    [`${on}; await rig.boot({polcy: 1})`, 'error', /did you mean "policy"/],
    ['', 'error', /No step ran/],
    [`rig.skip('no TPM')`, 'skipped', /^no TPM$/],
    ['boom()', 'skipped', /^not yet$/, `{skip: 'not yet'}`],
    [`(${on}).serial.expect('never')`, 'error', /waiting for "never".*\n.*put "await"/],
    [`${on}; Promise.reject(new Error('stray'))`, 'failed', /^stray$/],
    [`setTimeout(() => { throw new Error('timer'); }); await new Promise(() => {})`, 'failed', /^timer$/],
    [
      `setInterval(() => {}, 1000); await new Promise(() => {})`,
      'error',
      /Timed out after 50 ms.*No step ran/,
      `{timeout: '50ms'}`,
    ],
    // Held by the probe, since from a checkpoint the firmware may find nothing to boot in less than that.
    [
      `await (await rig.boot({to: 'early'})).serial.expect('never')`,
      'failed',
      /Timed out after 2\.0 s/,
      `{timeout: '2s'}`,
    ],
  ];
  const {efirig, results, leftovers} = project(t, {
    'a.ts': module(
      cases
        .map(
          ([body, , , options = '{}'], index) =>
            `scenario('${index}', ${options}, async rig => { ${body}; });`,
        )
        .join('\n'),
    ),
  });
  const {stdout, exitCode} = await efirig('run', 'a.ts', '--jobs', '2');
  for (const [index, [body, status, message]] of cases.entries()) {
    const result = results().results[index];
    t.is(result.status, status, `${body}: ${result.message}`);
    t.regex(result.message, message);
    if (status !== 'passed' && status !== 'skipped') t.is(result.location, `a.ts:${index + 3}`);
  }
  t.regex(stdout, /\n3 passed, 7 failed, 1 known, 2 skipped, 5 errors$/);
  t.deepEqual([exitCode, await leftovers()], [2, []]);
});

test.serial('a late rejection is charged to the scenario that left it', async t => {
  const {efirig, results} = project(t, {
    'a.ts': module(`let release;
      scenario('leaves', async rig => { ${on}; new Promise(done => { release = done; }).then(() => assert.fail('late')); });
      scenario('innocent', async rig => { release(); ${on}; });`),
  });
  t.is((await efirig('run', 'a.ts', '--jobs', '1')).exitCode, 1);
  t.deepEqual(
    results().results.map(({status, message}) => [status, message]),
    [
      ['failed', 'late'],
      ['passed', ''],
    ],
  );
});

test.serial('a known issue exits 0, or 1 under --strict; --repeat keeps every result', async t => {
  const {efirig, results} = project(t, {
    'a.ts': module(
      `scenario('a', {knownIssue: {ref: 'fix', match: /boom/g}}, rig => { rig.attach('x', ''); assert.fail('boom'); });`,
    ),
  });
  t.is((await efirig('run', 'a.ts', '--strict')).exitCode, 1);
  t.is((await efirig('run', 'a.ts', '--repeat', '2')).exitCode, 0);
  t.deepEqual(
    results().results.map(({status, repetition, artifacts}) => [status, repetition, ...artifacts]),
    [
      ['known', 1, 'a-a-run-1/attached/x'],
      ['known', 2, 'a-a-run-2/attached/x'],
    ],
  );
});

test.serial('the "Again" line runs that case and no other', async t => {
  const {efirig, shell, results} = project(t, {
    "it's here/a b.ts":
      module(`for (const title of ['-a', 'b', 'b > b', "c's $HOME (x)"]) scenario(title, () => assert.fail());
      scenario('d', {usbController: ['xhci', 'ehci']}, () => assert.fail());`),
  });
  await efirig('run', "it's here", '--policy', 'fast-boot', '--timeout', '9s');
  const first = results().results;
  t.is(first.length, 6);
  for (const {id, again} of first) {
    t.regex(again, /--timeout 9s/);
    await shell(again);
    t.deepEqual(
      results().results.map(result => result.id),
      [id],
      again,
    );
  }
});

for (const [signal, status] of [
  ['SIGINT', 130],
  ['SIGTERM', 143],
] as const) {
  test.serial(`${signal} keeps the finished results and leaves nothing behind`, async t => {
    const {efirig, results, leftovers, read} = project(t, {
      'a.ts': module(`scenario('done', async rig => { ${on}; });
        scenario('stuck', async rig => { ${on}; console.log('waiting'); await new Promise(() => {}); });
        scenario('never', () => {});`),
    });
    const running = efirig('run', 'a.ts', '--jobs', '1');
    for await (const line of running) {
      if (line !== 'waiting') continue;
      t.true((await leftovers()).some(each => each.includes('qemu-system')));
      running.kill(signal);
    }
    const {exitCode, stdout} = await running;
    t.regex(stdout, /\n1 passed, 0 failed, 2 not run$/);
    t.deepEqual([exitCode, await leftovers()], [status, []]);
    t.deepEqual(
      results().results.map(({title}) => title),
      ['done'],
    );
    t.regex(read('efirig-results/junit.xml'), /errors="1"/);
  });
}

test.serial("--out loses the last run's artifacts and keeps the user's files", async t => {
  const body = (title: string) =>
    `scenario('${title}', rig => { rig.attach('log', '${title}'); rig.skip('done'); });`;
  const {efirig, write, read, results, dir} = project(t, {
    'a.ts': module(body('x') + body('y')),
    'out/mine': 'mine',
  });
  await efirig('run', 'a.ts', '--out', 'out');
  write('out/a-x/notes', 'mine');
  await efirig('run', 'a.ts', '--out', 'out', '--grep', 'x');
  t.deepEqual([read('out/mine'), read('out/a-x/notes')], ['mine', 'mine']);
  t.false(existsSync(join(dir, 'out/a-y')) || existsSync(join(dir, 'out/a-x/attached')));
  t.is(read(`out/${results('out').results[0].artifacts[0]}`), 'x');

  write('theirs/results.json', '{"mine": true}');
  const {exitCode, stderr} = await efirig('run', 'a.ts', '--out', 'theirs');
  t.regex(stderr, /theirs\/results\.json was not written by efirig/);
  t.deepEqual([exitCode, read('theirs/results.json')], [2, '{"mine": true}']);
});

const onLinux = process.platform === 'linux' ? test.serial : test.serial.skip;
onLinux("a terminal shows the running step (needs util-linux's script)", async t => {
  const {options} = project(t, {'a.yaml': 'name: a\nboot: power-on\nsteps: [{expect: never, timeout: 1s}]'});
  const command = `'${process.execPath}' '${main}' run a.yaml`;
  const {stdout} = await execa('script', ['-qec', command, '/dev/null'], {
    ...options,
    stdin: 'ignore',
    env: {...options.env, TERM: 'xterm'},
  });
  t.regex(stdout, /\[0\/1\] a: waiting for "never"/);
});

test.serial('YAML steps drive a real machine, and a failure names its line', async t => {
  const {efirig, results} = project(t, {
    'note.txt': 'from the host',
    'a.yaml': `name: every step
network: {files: {ipxe.efi: {rig: ipxe}}}
devices: [{type: usb-kbd, id: keyboard}, {type: virtio-net}, {type: vga}]
steps:
  - {shell: ver, expect: {regex: 'uefi v\\d', flags: i}, without: BIOS}
  - {shell: ls nothing, status: any}
  - send: "echo one^ two\\r"
  - {expect: one two, without: ASSERT}
  - keys: echo three^ four
  - press: enter
  - expect: three four
  - unplug: keyboard
  - plug: {type: usb-storage, label: STICK, files: {a.txt: {from: note.txt}}}
  - expectVolume: STICK
  - {shell: 'type fs0:\\a.txt', expect: from the host}
  - shell: ifconfig -s eth0 dhcp
  - expectRequest: {protocol: dhcp}
  - expectFrame: {udp: {destinationPort: 67}}
  - screenshot: shell
  - send: "reset -s\\r"
  - expectShutdown
---
name: wrong
steps:
  - reset
  - {shell: ver, expect: BIOS}
`,
  });
  const {stdout} = await efirig('run', 'a.yaml');
  const [every, wrong] = results().results;
  t.is(every.status, 'passed', stdout);
  t.true(every.artifacts.some(name => name.endsWith('shell.png')));
  t.like(wrong, {status: 'failed', location: 'a.yaml:26'});
  t.regex(wrong.message, /lacks "BIOS"\. It printed:\n.*UEFI/s);
});
