// A driver that follows the UEFI driver model works when BDS connects everything, and never starts on a fast boot.
import assert from 'node:assert/strict';
import {chaosKey, fatDisk, type Policy, scenario, virtioBlk} from 'efirig';

interface Row {
  title: string;
  file: string;
  forceReconnect?: boolean;
  starts: Record<Policy, boolean>;
}

const table: Row[] = [
  {
    title: 'a plain ChaosKey driver starts only under connect-all',
    file: 'chaos-key.efi',
    starts: {'connect-all': true, 'fast-boot': false, 'no-usb': false},
  },
  {
    title: 'force-reconnect starts a plain ChaosKey driver under any policy',
    file: 'chaos-key.efi',
    forceReconnect: true,
    starts: {'connect-all': true, 'fast-boot': true, 'no-usb': true},
  },
  {
    title: 'a self-connecting ChaosKey driver starts wherever the USB controller is connected',
    file: 'chaos-key-self-connecting.efi',
    starts: {'connect-all': true, 'fast-boot': true, 'no-usb': false},
  },
];

for (const {title, file, forceReconnect, starts} of table) {
  scenario(title, {policy: ['connect-all', 'fast-boot', 'no-usb']}, async rig => {
    const key = chaosKey();
    const folder = {x86_64: '../../guest', aarch64: '../../guest/aarch64'}[rig.arch];
    const disk = virtioBlk({disk: fatDisk({files: {[file]: {from: `${folder}/${file}`}}})});
    const {uefi} = await rig.boot({
      to: 'probe',
      devices: [disk, key],
      nvram: {drivers: [{device: disk, file, forceReconnect}]},
    });

    const names = [];
    for (const each of await uefi.all('ComponentName2'))
      names.push((await each.getDriverName({language: 'en'})).driverName);
    assert.ok(
      names.includes('ChaosKey RNG Driver'),
      'BDS did not load the driver from its Driver#### option',
    );

    const generators = (await uefi.all('Rng')).filter(({devicePath}) => devicePath.includes('/USB('));
    assert.equal(
      generators.length,
      starts[rig.variant.policy ?? 'connect-all'] ? 1 : 0,
      'the number of RNGs on USB',
    );

    for (const rng of generators) {
      // The firmware may have drawn some itself.
      const before = key.transfers.length;
      // More than three packets, and no whole number of them.
      const {status, rngValue} = await rng.getRng({rngValueLength: 200});
      assert.equal(status, 'EFI_SUCCESS');
      const sent = key.transfers
        .slice(before)
        .filter(({endpoint}) => endpoint === 0x85)
        .map(({data}) => data);
      assert.deepEqual(rngValue, Buffer.concat(sent, 200));
    }
  });
}
