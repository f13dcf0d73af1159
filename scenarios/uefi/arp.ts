// Stopping edk2's ARP driver while it has a child. Its Stop() asserts that the cache is empty by then, but only
// a child that is still configured empties it.
import assert from 'node:assert/strict';
import {type Rig, scenario, virtioNet} from 'efirig';
import {ip4Modules} from '../network/modules.ts';

async function disconnectsWithEntry(rig: Rig, isReset: boolean): Promise<void> {
  const {uefi} = await rig.boot({devices: [virtioNet()]});
  const service = await uefi.find('ArpServiceBinding');
  const arp = await uefi.on((await service.createChild()).childHandle, 'Arp');
  assert.ok(arp);
  await arp.configure({configData: {stationAddress: '192.0.2.100'}});
  await arp.add({targetSwAddress: '192.0.2.7', targetHwAddress: '02:00:00:00:00:07'});
  assert.equal((await arp.request({targetSwAddress: '192.0.2.7'})).targetHwAddress, '02:00:00:00:00:07');
  if (isReset) await arp.configure({configData: null});
  await uefi.bootServices.disconnectController({controllerHandle: service.handle});
  assert.deepEqual(await uefi.all('ArpServiceBinding'), []);
}

const options = {to: 'probe', policy: 'connect-all', tags: ['uefi', 'arp'], needs: ip4Modules} as const;

scenario('ARP stops with an entry and a configured child', options, rig => disconnectsWithEntry(rig, false));

scenario(
  'ARP stops with an entry and a child that was reset',
  {
    ...options,
    knownIssue: {ref: 'edk2 ArpDriverBindingStop(), DEBUG builds', match: /ASSERT.*ResolvedCacheTable/s},
  },
  rig => disconnectsWithEntry(rig, true),
);
