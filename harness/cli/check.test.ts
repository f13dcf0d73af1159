import test from 'ava';
import {at, buildCheckedDriver} from '../allocations/testing/checked-driver.ts';
import {project} from './testing/project.ts';

/** All tests have these PCI devices, and so share one checkpoint. */
const slots = [9, 10, 11];
const machine = (...more: string[]) =>
  `devices:\n${[...slots.map(slot => `{type: qemu, driver: pci-testdev, properties: {addr: '${slot.toString(16)}.0'}}`), ...more].map(device => `  - ${device}\n`).join('')}`;

type Project = ReturnType<typeof project>;

/** Builds each driver, by its name and defines, and gives the flags that name them. */
async function drivers({dir}: Project, all: Record<string, string[]>) {
  await Promise.all(Object.entries(all).map(([name, defines]) => buildCheckedDriver(dir, name, ...defines)));
  return Object.keys(all).flatMap(name => ['--driver', `${name}.efi`]);
}

const verdicts = ({results}: Project, out?: string) =>
  Object.fromEntries(results(out).results.map(({title, status}) => [title, status]));
const messageOf = ({results}: Project, title: string, out?: string) =>
  results(out).results.find(result => result.title === title)?.message ?? '';
const pattern = (...parts: string[]) => new RegExp(parts.join('\\s+'));

test.serial('a sound driver is cleared, and the result says by what', async t => {
  const p = project(t, {'machine.yaml': machine('{type: usb-mouse}')});
  const {exitCode, stdout} = await p.efirig(
    'check',
    'machine.yaml',
    '--strict',
    ...(await drivers(p, {Sound: []})),
  );
  t.is(exitCode, 0, stdout);
  t.deepEqual(verdicts(p), {
    'Sound.efi: failed allocations': 'passed',
    'Sound.efi: leaks': 'passed',
    'Sound.efi: stops': 'passed',
    'Sound.efi: stops after an unplug': 'passed',
    'Sound.efi: unloads': 'passed',
  });
  t.regex(messageOf(p, 'Sound.efi: leaks'), /^Checked on \S+USB\S+, used through Rng\.$/);
  t.regex(
    messageOf(p, 'Sound.efi: failed allocations'),
    /makes 5 allocations, which were failed in 5 trials/,
  );
});

test.serial('each kind of leak and of untidy stop is found and placed, and a bundle replays one', async t => {
  const p = project(t, {'machine.yaml': machine()});
  const flags = await drivers(p, {
    Leaky: ['LEAKY', 'SLOT=9'],
    Untidy: ['UNTIDY', 'SLOT=10'],
    Once: ['SINGLE_USE', 'SLOT=11'],
  });
  const grep = 'Leaky.efi: (leaks|unloads)|Untidy.efi: stops|Once.efi: (stops|leaks)';
  const {exitCode, stdout} = await p.efirig('check', 'machine.yaml', '--grep', grep, ...flags);
  t.is(exitCode, 1, stdout);
  const leaks = messageOf(p, 'Leaky.efi: leaks');
  t.is(leaks.match(/Each start and stop leaks/g)?.length, 6, leaks);
  t.regex(
    leaks,
    pattern('leaks 100 bytes of pool.', `allocated in ${at('leak', 'pool')}`, 'called from start'),
  );
  t.regex(leaks, pattern('leaks 8192 bytes of pages.', `allocated in ${at('leak', 'pages')}`));
  t.regex(leaks, pattern('leaks 1 event.', `created in ${at('leak', 'event')}`));
  t.regex(leaks, pattern('leaks 1 DMA mapping of 512 bytes.', `mapped in ${at('leak', 'mapping')}`));
  t.regex(
    leaks,
    pattern('leaks 1 handle with the protocol 1111\\S+', `installed in ${at('leak', 'handle')}`),
  );
  t.regex(
    messageOf(p, 'Leaky.efi: unloads'),
    pattern('leaves 48 bytes of pool behind.', `allocated in ${at('efi_main', 'settings')}`),
  );
  t.regex(
    leaks,
    pattern('leaks 1 instance of the protocol 1111\\S+', `installed in ${at('leak', 'protocol')}`),
  );
  const stops = messageOf(p, 'Untidy.efi: stops');
  t.regex(stops, pattern('A timer fires after Stop\\(\\).', `created in ${at('fill_in', 'timer')}`));
  t.regex(
    stops,
    pattern('left at TPL_CALLBACK, and was TPL_APPLICATION.', `raised in ${at('stop', 'raised')}`),
  );
  t.regex(
    stops,
    pattern(
      '20 bytes is freed twice.*',
      `freed again in ${at('stop', 'double free')}`,
      `allocated in ${at('fill_in', 'buffer')}`,
    ),
  );
  t.regex(stops, pattern('10 bytes is written past its end.', `allocated in ${at('fill_in', 'name')}`));
  t.regex(stops, pattern('written after it has been freed.', `allocated in ${at('start', 'device')}`));
  t.regex(
    messageOf(p, 'Once.efi: stops'),
    /does not start again on \S+Pci\(0xB,0x0\): Start\(\) gave EFI_UNSUPPORTED/,
  );
  t.like(verdicts(p), {'Once.efi: stops': 'failed', 'Once.efi: leaks': 'skipped'});

  const bundled = await p.efirig('bundle', 'efirig-results', '--grep', 'Untidy', '--out', 'bundle.tar.gz');
  t.is(bundled.exitCode, 0, bundled.stderr);
  const replayed = await p.efirig('replay', 'bundle.tar.gz', '--trust');
  t.regex(replayed.stdout, /As recorded: machine.yaml > Untidy.efi: stops \(failed\)/);
});

test.serial(
  'a protocol that stays installed, a leak in every second cycle and a use that fails are told',
  async t => {
    const p = project(t, {'machine.yaml': machine()});
    const flags = await drivers(p, {Forgetful: ['FORGETFUL', 'SLOT=9']});
    t.is((await p.efirig('check', 'machine.yaml', '--grep', '(leaks|stops)$', ...flags)).exitCode, 1);
    t.regex(
      messageOf(p, 'Forgetful.efi: stops'),
      /Rng is still installed on \S+Pci\(0x9,0x0\) after Stop\(\)/,
    );
    const leaks = messageOf(p, 'Forgetful.efi: leaks');
    t.regex(
      leaks,
      pattern(
        'Every second start and stop leaks 4000 bytes of pool.',
        `allocated in ${at('fill_in', 'every second')}`,
      ),
    );
    t.regex(leaks, /used through Rng \(which gave EFI_UNSUPPORTED\)/);
  },
);

test.serial('a protocol that stays open is found after Stop() and after an unplug', async t => {
  const p = project(t, {'machine.yaml': machine('{type: usb-mouse}')});
  const flags = await drivers(p, {Clinging: ['CLINGING']});
  t.is((await p.efirig('check', 'machine.yaml', '--grep', 'stops', ...flags)).exitCode, 1);
  const opened = `opened in ${at('open', 'left open')}`;
  t.regex(
    messageOf(p, 'Clinging.efi: stops'),
    pattern('UsbIo is still open BY_DRIVER after Stop\\(\\).', opened),
  );
  t.regex(
    messageOf(p, 'Clinging.efi: stops after an unplug'),
    pattern('still open BY_DRIVER after an unplug.', opened),
  );
});

test.serial(
  'each way to mishandle a failed allocation is found once, with a command that repeats it',
  async t => {
    const p = project(t, {'machine.yaml': machine()});
    const flags = await drivers(p, {Careless: ['CARELESS', 'SLOT=9']});
    t.is((await p.efirig('check', 'machine.yaml', '--grep', 'failed allocations', ...flags)).exitCode, 1);
    const reports = messageOf(p, 'Careless.efi: failed allocations').split(/^(?=When allocation)/m);
    const [open = '', hang = '', leak = '', , crash = ''] = reports;
    t.is(reports.length, 5, reports.join(''));
    t.regex(
      open,
      pattern(
        `^When allocation 1 fails, made in ${at('start', 'device')}`,
        'PciIo is still open BY_DRIVER after Start',
      ),
    );
    t.regex(
      hang,
      new RegExp(`^When allocation 2 fails.*It hangs in Start.*${at('fill_in', 'endless loop')}`, 's'),
    );
    t.regex(
      leak,
      pattern(
        'leaks 10 bytes of pool.',
        `allocated in ${at('fill_in', 'name')}`,
        '.*',
        'and the same in 1 later trial',
      ),
    );
    t.regex(
      crash,
      new RegExp(`^When allocation 5 fails.*touches page 0.*${at('get_rng', 'null pointer')}`, 's'),
    );

    const again = await p.shell(`${/Again: (.*)/.exec(crash)?.[1]} --out again`);
    t.is(again.exitCode, 1);
    t.deepEqual(Object.keys(verdicts(p, 'again')), ['Careless.efi: failed allocations']);
    t.regex(again.stdout, /When allocation 5 fails.*touches page 0.*failed in 1 trial\./s);
  },
);

test.serial("an ASSERT counts only under --strict, and the machine's steps are the use", async t => {
  const p = project(t, {
    'machine.yaml': machine(),
    'steps.yaml': `${machine('{type: usb-storage, files: {a.txt: hello}}')}steps:\n  - shell: map -r\n  - {shell: 'type fs0:\\a.txt', expect: hello}\n`,
  });
  const words = [
    'check',
    'machine.yaml',
    '--fail',
    '5',
    ...(await drivers(p, {Asserting: ['ASSERTING', 'SLOT=9']})),
  ];
  const lenient = await p.efirig(...words);
  t.is(lenient.exitCode, 0, lenient.stdout);
  t.regex(
    lenient.stdout,
    /only under --strict:\s+When allocation 5 fails, made in get_rng.*\s+ASSERT checked-driver.c\(1\)/,
  );
  t.notRegex(lenient.stdout, /caught a crash/);
  t.is((await p.efirig(...words, '--strict')).exitCode, 1);

  // The GUID is that of the FAT driver's file in the firmware.
  const fat = await p.efirig(
    'check',
    'steps.yaml',
    '--module',
    '961578FE-B6B7-44c3-AF35-6BC705CD2B1F',
    '--grep',
    'stops$',
  );
  t.is(fat.exitCode, 0, fat.stdout);
  t.regex(fat.stdout, /used through the steps/);
});

test.serial('a driver that starts on no device, and wrong arguments, are status 2', async t => {
  const p = project(t, {'machine.yaml': machine()});
  const refusals: [string[], RegExp][] = [
    [['machine.yaml', '--grep', 'leaks', '--module', 'UsbKbDxe'], /UsbKbDxe was started on no device/],
    [
      ['machine.yaml', '--grep', 'leaks', '--module', 'UsbKbdDxe'],
      /no module "UsbKbdDxe" is loaded; did you mean "UsbKbDxe"/,
    ],
    [['machine.yaml'], /--driver FILE.efi or --module NAME/],
    [['machine.yaml', '--module', 'Fat', '--fail', '0'], /--fail takes the number of an allocation/],
    [['.', '--module', 'Fat'], /is not a .yaml/],
  ];
  for (const [words, message] of refusals) {
    const {exitCode, stderr} = await p.efirig('check', ...words);
    t.is(exitCode, 2, words.join(' '));
    t.regex(stderr, message);
  }
});

// ScsiBus of edk2 2022 cannot be disconnected. That of 2026 can, but leaks a device path that VirtioScsiDxe allocates.
test.serial('a driver is not blamed for the faults of the driver above it', async t => {
  const p = project(t, {'machine.yaml': 'devices: [{type: virtio-scsi, files: {}}]\n'});
  const {exitCode, stdout} = await p.efirig(
    'check',
    'machine.yaml',
    '--module',
    'VirtioScsiDxe',
    '--grep',
    'leaks',
  );
  t.is(exitCode, 0, stdout);
  t.regex(stdout, /one does not let go of ExtScsiPassThru|used through the drivers above it/);
});
