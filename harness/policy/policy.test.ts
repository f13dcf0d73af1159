import test from 'ava';
import {booted} from '../vm/testing/machines.ts';

const broken = (cause: string) => ({name: 'FirmwareFailure', message: new RegExp(`did not hold: ${cause}`)});

/** Stands in for a platform that connects more than its policy says. */
async function connectingEarly(t, policy, choose) {
  const {uefi} = await booted(t, {to: 'early', policy});
  for (const {handle} of (await uefi.handles()).filter(choose))
    await uefi.bootServices.connectController({controllerHandle: handle});
  await uefi.continue({to: 'probe'});
}

test.serial('fast-boot does not hold if everything is connected', t =>
  t.throwsAsync(
    connectingEarly(t, 'fast-boot', () => true),
    broken('BDS connected all'),
  ),
);

test.serial('no-usb does not hold if a host controller is connected', t =>
  t.throwsAsync(
    connectingEarly(t, 'no-usb', ({devicePath}) => devicePath.endsWith('/Pci(0x1D,0x0)')),
    broken('a USB host controller was connected'),
  ),
);

test.serial('connect-all does not hold against a boot order that efirig does not know of', t =>
  t.throwsAsync(
    booted(t, {to: 'probe', policy: 'connect-all', qemuArgs: ['-device', 'ide-cd,bootindex=5']}),
    broken('BDS did not connect all'),
  ),
);
