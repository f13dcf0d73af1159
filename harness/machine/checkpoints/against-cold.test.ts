import {readFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {module, project} from '../../cli/testing/project.ts';
import {packageRoot} from '../../host/package-root.ts';

// Each scenario checks what its start is for, and keeps all that the firmware then shows. Machines share their
// boards where they can, since each board costs a checkpoint.
const sample = module(`
import {chaosKey, fatDisk, network, probeImage, usbKeyboard, usbStorage, virtioBlk, virtioNet} from 'efirig';

const drivers = ['chaos-key.efi'];
const variable = {variableName: 'Mode', vendorGuid: '5f0c1d3e-8f0a-4c53-9d1e-2b7a6c0d4e11'};
const variables = [{name: 'Mode', vendorGuid: variable.vendorGuid, data: {hex: '2a'}}];
const count = async (vm, protocol) => (await vm.uefi.all(protocol)).length;

function sample(title, options, machine, check) {
  scenario(title, options, async rig => {
    const vm = await rig.boot(machine());
    await check(vm);
    const handles = (await vm.uefi.handles())
      .filter(({devicePath, imageName}) => devicePath || imageName)
      .map(({devicePath, imageName, protocols, drivers}) =>
        [devicePath, imageName, protocols.toSorted(), drivers.map(({name}) => name).sort()].join(' '));
    const {bootOptions, bootOrder} = await vm.nvram();
    const bds = vm.serial.text.match(/BdsDxe: .*/g);
    rig.attach('seen.json', JSON.stringify({handles: handles.sort(), bootOptions, bootOrder, bds}));
  });
}

sample('a driver', {to: 'shell', usbController: 'xhci'}, () => ({drivers}), async vm => {
  assert.match(await vm.shell.run('drivers'), /ChaosKey/);
});

sample('no device', {to: 'probe', usbController: 'ehci', policy: 'no-usb'}, () => ({}), async vm => {
  assert.equal(await count(vm, 'Usb2Hc'), 0);
});

// Each of these differs in one thing from a machine above, so it would get that one's checkpoint from too short a key.
sample('no driver', {to: 'shell', usbController: 'xhci'}, () => ({}), async vm => {
  assert.doesNotMatch(await vm.shell.run('drivers'), /ChaosKey/);
});

sample('no device, another policy', {to: 'probe', usbController: 'ehci', policy: 'connect-all'}, () => ({}), async vm => {
  assert.notEqual(await count(vm, 'Usb2Hc'), 0);
});

sample('a variable', {to: 'early', usbController: 'xhci'}, () => ({nvram: {variables}}), async vm => {
  assert.deepEqual([...(await vm.uefi.runtimeServices.getVariable(variable)).data], [0x2a]);
});

sample('a keyboard', {to: 'probe', usbController: 'xhci', policy: 'no-usb'}, () => ({devices: [usbKeyboard()]}), async vm => {
  assert.equal(await count(vm, 'UsbIo'), 0);
});

sample('a boot order', {to: 'probe', usbController: 'ehci', policy: 'fast-boot'}, () => ({
  devices: [usbStorage({disk: fatDisk({files: {'EFI/BOOT/BOOTX64.EFI': probeImage()}}), bootIndex: 0})],
}), async vm => {
  await vm.uefi.continue();
  await vm.uefi.expectChained();
});

const stick = fatDisk({label: 'STICK', files: {'in.txt': 'payload'}});
sample('a stick, and a driver with its device', {to: 'shell', usbController: 'uhci', policy: 'connect-all'}, () => ({
  devices: [usbStorage({disk: stick}), chaosKey()],
  drivers,
}), async vm => {
  await vm.shell.run(await vm.shell.volume('STICK'));
  await vm.shell.run('cp in.txt out.txt');
  assert.equal(await stick.readFile('out.txt', 'utf8'), 'payload');
  await vm.uefi.find('Rng', {where: 'USB('});
});

sample('a PCI disk, then the network', {to: 'power-on', usbController: 'xhci', policy: 'fast-boot'}, () => {
  const disk = virtioBlk({disk: fatDisk()});
  const nic = virtioNet({network: network({bootFile: 'a.efi', files: {'a.efi': probeImage()}})});
  return {devices: [disk, nic], nvram: {boot: [{device: disk, file: 'absent.efi'}, {device: nic}]}};
}, async vm => {
  await vm.serial.expect(/failed to load Boot1000.*Not Found/);
  await vm.serial.expect('starting Boot1001');
  await vm.uefi.expectChained();
});`);

test('every kind of start from a checkpoint shows what a cold boot shows', async t => {
  const {efirig, results, read} = project(t, {
    'a.ts': sample,
    'chaos-key.efi': readFileSync(join(packageRoot, 'guest/chaos-key.efi')),
  });
  const run = async (out: string, ...flags: string[]) => {
    const {exitCode, stdout, stderr} = await efirig('run', 'a.ts', '--out', out, ...flags);
    t.is(exitCode, 0, stdout + stderr);
    return results(out).results.map(({title, status, variant, machines: [{start, to}], artifacts}) => ({
      kind: [start, to, variant.usbController, variant.policy ?? 'any policy'].join(', '),
      outcome: {
        title,
        status,
        ...JSON.parse(
          read(
            join(
              out,
              artifacts.find(path => path.endsWith('seen.json')),
            ),
          ),
        ),
      },
    }));
  };
  const [warm, cold] = [await run('warm'), await run('cold', '--cold')];
  t.deepEqual(
    warm.map(({kind}) => kind),
    [
      'late-checkpoint, shell, xhci, any policy',
      'late-checkpoint, probe, ehci, no-usb',
      'late-checkpoint, shell, xhci, any policy',
      'late-checkpoint, probe, ehci, connect-all',
      'early-checkpoint, early, xhci, any policy',
      'early-checkpoint, probe, xhci, no-usb',
      'early-checkpoint, probe, ehci, fast-boot',
      'early-checkpoint, shell, uhci, connect-all',
      'early-checkpoint, power-on, xhci, fast-boot',
    ],
  );
  t.true(cold.every(({kind}) => kind.startsWith('cold, ')));
  t.true(cold.every(({outcome}) => outcome.status === 'passed' && outcome.handles.length > 50));
  for (const [index, {outcome}] of warm.entries()) t.deepEqual(outcome, cold[index].outcome);
});
