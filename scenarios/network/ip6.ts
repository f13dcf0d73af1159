// edk2's IPv6 and neighbour discovery.
import assert from 'node:assert/strict';
import {efi, network, scenario, virtioNet} from 'efirig';
import {ip6Modules, linkLocal} from './modules.ts';

const options = {tags: ['network', 'ipv6'], needs: ip6Modules};
const lab = '2001:db8::1';

scenario('an address comes from each usable prefix, and answers a ping', options, async rig => {
  const addressIn = (subnet: number) => `2001:db8:0:${subnet}:5054:ff:fe12:3456`;
  const lan = network({
    dhcp6: false,
    ipv6: {
      prefixes: ['2001:db8:0:1::/64', {prefix: '2001:db8:0:2::/64', autonomous: false}, '2001:db8:0:3::/64'],
      taken: [addressIn(3)],
    },
  });
  const vm = await rig.boot({policy: 'connect-all', devices: [virtioNet({network: lan})]});
  await vm.shell.run('ifconfig6 -s eth0 auto');

  // A datagram that is larger than the MTU crosses in fragments, and so does its reply.
  await lan.ping(addressIn(1), {size: 4000});
  assert.ok(lan.frames.some(({direction, ip6}) => direction === 'from-guest' && ip6?.moreFragments));
  // The lab's host is in none of those prefixes, so the reply has gone through the router.
  assert.ok(!lan.frames.some(({ndp}) => ndp?.target === lab), 'the guest took the host to be on the link');

  // RFC 4862, 5.4.5 and 5.5.3.
  assert.ok(
    lan.frames.some(({ndp}) => ndp?.type === 'neighbour-advertisement' && ndp.target === addressIn(3)),
  );
  const listed = await vm.shell.run('ifconfig6 -l eth0');
  const subnets = [...listed.matchAll(/^2001:\S*:0*(\d):5054:/gim)].map(([, subnet]) => subnet);
  assert.deepEqual(subnets, ['1'], listed);
});

// UEFI 2.10, 28.6, as far as it is used here.
const Ip6 = efi.protocol({
  name: 'Ip6',
  guid: '2c8759d5-5c2d-66ef-925f-b66c101957e2',
  members: {
    getModeData: efi.method({
      ip6ModeData: efi.optional(efi.POINTER),
      mnpConfigData: efi.optional(efi.POINTER),
      snpModeData: efi.optional(efi.POINTER),
    }),
  },
});

const knownIssue = {ref: 'fixed by edk2 0d129450c2', match: 'GetModeData() has left the TPL raised'};
scenario(
  'IP6 gives up when its link-local address is taken, and keeps the TPL',
  {...options, knownIssue},
  async rig => {
    const lan = network({ipv6: {taken: [linkLocal]}});
    const vm = await rig.boot({to: 'probe', policy: 'fast-boot', devices: [virtioNet({network: lan})]});
    const {bootServices, clock} = vm.uefi;
    // No child can be made once the check has failed.
    await clock.freeze();
    const nic = await vm.uefi.find('PciIo', {where: 'Pci(0x2,0x0)'});
    await bootServices.connectController({controllerHandle: nic.handle, recursive: true});
    const {childHandle} = await (await vm.uefi.find('Ip6ServiceBinding')).createChild();
    const child = await vm.uefi.on(childHandle, Ip6);
    assert.ok(child);
    assert.equal((await child.getModeData()).status, 'EFI_SUCCESS');
    await clock.resume();

    await lan.expectFrame({direction: 'to-guest', ndp: {type: 'neighbour-advertisement', target: linkLocal}});
    await vm.waitFor('GetModeData() to fail', () => child.getModeData(), {
      until: ({status}) => status !== 'EFI_SUCCESS',
    });
    const {result: tpl} = await bootServices.raiseTpl({newTpl: 'TPL_NOTIFY'});
    await bootServices.restoreTpl({oldTpl: 'TPL_APPLICATION'});
    assert.equal(tpl, 'TPL_APPLICATION', 'GetModeData() has left the TPL raised');
  },
);
