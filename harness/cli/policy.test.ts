import test from 'ava';
import {aarch64} from '../platform/aarch64.ts';
import {guestProgram, probeImage} from '../uefi/probe/programs.ts';
import {project} from './testing/project.ts';

const machine = `devices:
  - {type: virtio-blk, bootIndex: 0, files: {}}
  - {type: chaoskey}
`;
const files = {
  'machine.yaml': machine,
  'plain.efi': guestProgram('chaos-key.efi'),
  'self.efi': guestProgram('chaos-key-self-connecting.efi'),
  'loader.efi': probeImage(),
};
const controller = 'PciRoot(0x0)/Pci(0x1D,0x0)';
const name = 'ChaosKey RNG Driver';

test.serial('a stranded driver comes first, with its cause and both cures, and exits 1', async t => {
  const {efirig, leftovers} = project(t, files);
  const {exitCode, stdout, stderr} = await efirig('policy', 'machine.yaml', '--driver', 'plain.efi');
  t.is(exitCode, 1, stderr);
  const [verdict, heading, first, ...rest] = stdout.split('\n\n');
  t.is(verdict, `plain.efi (${name}) starts under connect-all, but not under fast-boot.`);
  t.is(heading, 'What connect-all has and fast-boot lacks:');
  t.regex(first, /^\S+\/USB\(\S+ +\(ChaosKey\)\n +protocols +Rng\n.*\n +cause +ChaosKey .* never asked$/);
  t.regex(rest.at(-1), /ConnectController.*\n +\S+\/USB\(\S+\n +Tried: plain\.efi starts\./);
  t.regex(rest.at(-1), /FORCE_RECONNECT\.\n +Tried: plain\.efi starts\. Nothing is missing then\./);
  t.notRegex(stdout, /[\da-f]{8}-[\da-f]{4}-/);
  t.deepEqual(await leftovers(), []);
});

test.serial('the driver is stranded on AArch64 too', async t => {
  const {efirig} = project(t, {...files, 'plain.efi': guestProgram('chaos-key.efi', aarch64)});
  const {exitCode, stdout, stderr} = await efirig(
    'policy',
    'machine.yaml',
    '--driver',
    'plain.efi',
    '--arch',
    'aarch64',
  );
  t.is(exitCode, 1, stderr);
  t.true(stdout.startsWith(`plain.efi (${name}) starts under connect-all, but not under fast-boot.`), stdout);
  t.is(stdout.match(/Tried: plain\.efi starts\./g)?.length, 2, stdout);
});

test.serial('a self-connecting driver, here from the key "drivers", exits 0', async t => {
  const {efirig} = project(t, {...files, 'in/machine.yaml': `${machine}drivers: [../self.efi]`});
  const {exitCode, stdout, stderr} = await efirig('policy', 'in/machine.yaml');
  t.is(exitCode, 0, stderr);
  t.regex(stdout, /^\.\.\/self\.efi .* starts under connect-all and fast-boot\.\n/);
  t.notRegex(stdout, /\/USB\(|FORCE_RECONNECT/);
  t.regex(stdout, /Tried: nothing is missing then\.$/);
});

test.serial('under no-usb it is stranded, since the host controller is never connected', async t => {
  const {efirig} = project(t, files);
  const flags = ['--driver', 'self.efi', '--policy', 'no-usb', '--json'];
  const {exitCode, stdout, stderr} = await efirig('policy', 'machine.yaml', ...flags);
  t.is(exitCode, 1, stderr);
  const {drivers, policies} = JSON.parse(stdout);
  t.like(drivers, [{file: 'self.efi', names: [name], startedUnder: ['connect-all']}]);
  const at = path => policies[0].differences.find(({devicePath}) => devicePath === path);
  t.deepEqual(at(drivers[0].devicePaths[0]).cause, {kind: 'parent-not-connected', parent: controller});
  t.is(at(controller).cause.kind, 'driver-not-asked');
  t.true(at(controller).protocols.includes('Usb2Hc'));
  t.like(policies[0].cures, [
    {kind: 'connect', devicePaths: [controller], stranded: []},
    {kind: 'force-reconnect', stranded: []},
  ]);
});

test.serial(
  "a declared boot option's device is connected, and a Driver#### option is the user's",
  async t => {
    const {efirig} = project(t, {
      ...files,
      'machine.yaml': `devices:
  - {type: virtio-blk, id: disk, files: {key.efi: {from: plain.efi}}}
  - {type: usb-storage, id: stick, files: {loader.efi: {from: loader.efi}}}
  - {type: usb-storage, files: {}}
  - {type: chaoskey}
nvram:
  boot: [{device: stick, file: loader.efi}]
  drivers: [{device: disk, file: key.efi}]`,
    });
    const {exitCode, stdout, stderr} = await efirig('policy', 'machine.yaml', '--json');
    t.is(exitCode, 1, stderr);
    const {drivers, policies} = JSON.parse(stdout);
    t.like(drivers, [{file: 'key.efi', names: [name], startedUnder: ['connect-all']}]);
    const volumes = policies[0].differences.filter(({protocols}) => protocols.includes('SimpleFileSystem'));
    t.deepEqual(
      volumes.map(({cause}) => cause),
      [{kind: 'parent-not-connected', parent: `${controller}/USB(0x1,0x0)`}],
    );
    t.like(policies[0].cures[1], {kind: 'force-reconnect', stranded: [], remaining: []});
  },
);

test.serial('bad input exits 2 with one message, and leaves nothing behind', async t => {
  const {efirig, leftovers} = project(t, {
    ...files,
    'typo.yaml': 'devices:\n  - type: chaoskye',
    'stick.yaml': 'devices: [{type: usb-storage, bootIndex: 0, files: {}}]',
  });
  for (const [line, message] of [
    ['absent.yaml', /absent\.yaml/],
    ['plain.efi', /not a \.yaml/],
    ['typo.yaml', /typo\.yaml:2: .*did you mean "chaoskey"/],
    ['machine.yaml --policy fastboot', /did you mean "fast-boot"/],
    ['machine.yaml --driver loader.efi', /an application, not a driver/],
    // By then the machine for connect-all is starting.
    ['stick.yaml --policy no-usb', /cannot have a bootIndex/],
  ]) {
    const {exitCode, stdout, stderr} = await efirig('policy', ...line.split(' '));
    t.deepEqual([exitCode, stdout], [2, ''], line);
    t.regex(stderr, message);
    t.notRegex(stderr, /\n +at /);
    t.deepEqual(await leftovers(), [], line);
  }
});
