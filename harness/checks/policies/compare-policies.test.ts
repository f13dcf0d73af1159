import test from 'ava';
import {chaosKey, comparePolicies, fatDisk, usbHub, virtioBlk} from '../../index.ts';
import {guestProgram} from '../../uefi/probe/programs.ts';
import {describeComparison} from './report.ts';

test('one set of devices serves every boot, and drivers of one name are told apart', async t => {
  // The second never starts, since the first takes the key.
  const driver = guestProgram('chaos-key.efi');
  const {drivers, policies} = await comparePolicies({
    devices: [virtioBlk({disk: fatDisk(), bootIndex: 0}), usbHub({devices: [chaosKey()]})],
    drivers: [driver, driver],
  });
  t.deepEqual(drivers.map(({startedUnder}) => startedUnder.join()).sort(), ['', 'connect-all']);
  const [key] = drivers.flatMap(({devicePaths}) => devicePaths);
  t.like(
    policies[0].differences.find(({devicePath}) => devicePath === key),
    {protocols: ['Rng'], cause: {kind: 'driver-not-asked', drivers: ['ChaosKey RNG Driver']}},
  );
  t.like(policies[0].cures, [
    {kind: 'connect', devicePaths: [key], stranded: []},
    {kind: 'force-reconnect', stranded: [], remaining: []},
  ]);
});

test("the text folds set-up forms and unnamed protocols, but not the user's own", t => {
  const guid = '11111111-1111-1111-2222-222222222222';
  const asked = {kind: 'driver-not-asked', drivers: ['D']};
  const below = {kind: 'parent-not-connected', parent: 'Pci(3)'};
  const text = describeComparison({
    drivers: [{file: 'my.efi', names: [], startedUnder: ['connect-all'], devicePaths: ['Pci(4)']}],
    policies: [
      {
        policy: 'fast-boot',
        differences: [
          {devicePath: 'Pci(3)', protocols: ['A', guid], drivers: ['D'], cause: asked},
          {devicePath: 'Pci(3)/IPv4(0.0.0.0)', protocols: ['DevicePath', 'B'], drivers: [], cause: below},
          {
            devicePath: 'Pci(3)/VenHw(1)',
            protocols: ['HiiConfigAccess', 'DevicePath'],
            drivers: [],
            cause: below,
          },
          {devicePath: 'Pci(4)', protocols: [guid], drivers: ['D'], cause: asked},
        ],
        cures: [{kind: 'force-reconnect', devicePaths: [], stranded: ['my.efi'], remaining: ['Pci(4)']}],
      },
    ],
  });
  t.regex(text, new RegExp(`lacks:\n\nPci\\(4\\)\n +protocols +${guid}\n`));
  t.regex(text, /A, 1 without a name\n/);
  t.regex(text, /connected:\n +…\/IPv4\(…\)\n +protocols +B\n +1 handle for set-up forms/);
  t.regex(text, /Tried: my\.efi still does not start/);
});
