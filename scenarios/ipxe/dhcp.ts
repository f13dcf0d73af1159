// biome-ignore-all lint/suspicious/noTemplateCurlyInString: iPXE expands them
import assert from 'node:assert/strict';
import {scenario} from 'efirig';
import {guest, startIpxe, tags} from './start.ts';

const first = '192.0.2.50';

// iPXE's alone are changed: edk2's PXE client may have had to load it.
scenario(
  'a DHCPNAK leads to a new DISCOVER, and a lease',
  {tags, knownIssue: {ref: 'iPXE 1192edf39', match: 'no DISCOVER followed the DHCPNAK'}},
  async rig => {
    let [refusals, hasStartedOver] = [0, false];
    const {vm} = await startIpxe(rig, {
      dhcp({type, userClass, requestedAddress}) {
        if (userClass !== 'iPXE') return undefined;
        if (type === 'discover' && refusals === 0) return {address: first};
        if (type === 'discover') hasStartedOver = true;
        if (type !== 'request' || requestedAddress !== first) return undefined;
        refusals++;
        return {type: 'nak'};
      },
    });
    await vm.ipxe.run('dhcp', {status: 'any'});
    assert.ok(refusals > 0, 'iPXE never asked for the first offer');
    assert.ok(hasStartedOver, `no DISCOVER followed the DHCPNAK; the request came ${refusals} times`);
    assert.equal(await vm.ipxe.run('echo ${ip}'), guest);
  },
);

scenario('a DHCPREQUEST that gets no answer is sent again', {tags}, async rig => {
  const {vm, lan} = await startIpxe(rig, {
    dhcp: [
      {when: {userClass: 'iPXE', type: 'discover'}, address: first},
      {when: {userClass: 'iPXE', type: 'request'}, action: 'drop'},
    ],
  });
  await vm.ipxe.run('dhcp');
  assert.equal(await vm.ipxe.run('echo ${ip}'), first);
  for (const _ of ['dropped', 'answered'])
    await lan.expectRequest({protocol: 'dhcp', type: 'request', requestedAddress: first});
});
