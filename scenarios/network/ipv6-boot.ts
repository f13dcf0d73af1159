// PXE and HTTP boot over IPv6, by edk2's own stack.
import assert from 'node:assert/strict';
import {type NetworkOptions, network, probeImage, type Rig, scenario, virtioNet} from 'efirig';
import {httpBoot6Modules, linkLocal, pxe6Modules} from './modules.ts';

const tags = ['network', 'ipv6'];
const loader = Buffer.concat([probeImage()], 200_000);

async function boot(rig: Rig, protocol: 'tftp' | 'http', options: NetworkOptions, {atOnce = false} = {}) {
  await rig.need(protocol === 'http' ? httpBoot6Modules : pxe6Modules);
  const lan = network({ipv6: true, bootFile: 'loader.efi', files: {'loader.efi': loader}, ...options});
  const device = virtioNet({network: lan});
  const nvram = {boot: [{device, ipv6: true, uri: protocol === 'http' ? '' : undefined}]};
  const vm = await rig.boot({
    to: 'probe',
    policy: atOnce ? 'fast-boot' : 'connect-all',
    devices: [device],
    nvram,
  });
  // It answers once the guest has checked that nobody else has the address.
  if (!atOnce) await lan.ping(linkLocal);
  await vm.uefi.continue();
  await vm.serial.expect(/BdsDxe: starting Boot1000/, {without: 'failed to load Boot1000'});
  await vm.uefi.expectChained();
  return lan;
}

scenario('PXE boots over IPv6 beside IPv4', {tags}, async rig => {
  const lan = await boot(rig, 'tftp', {});
  await lan.expectRequest({protocol: 'dhcp6', type: 'request', vendorClass: /^PXEClient/});
  await lan.expectRequest({protocol: 'tftp', server: '2001:db8::1', path: 'loader.efi', outcome: 'accepted'});
});

scenario(
  'HTTP boot finds its server by an AAAA record, on IPv6 alone',
  {tags, needs: 'DnsDxe'},
  async rig => {
    const lan = await boot(rig, 'http', {
      ipv4: false,
      httpBootFile: 'http://boot.example/loader.efi',
      hosts: {'boot.example': ['192.0.2.1', '2001:db8::1']},
    });
    await lan.expectRequest({protocol: 'dns', type: 'AAAA', path: 'boot.example'});
    await lan.expectRequest({protocol: 'http', server: '2001:db8::1', method: 'GET', status: 200});
    assert.deepEqual(
      lan.frames.filter(({direction, ip6}) => direction === 'to-guest' && !ip6),
      [],
    );
  },
);

// Its control is the HTTP boot above, which is not started until then.
const knownIssue = {ref: 'fixed by edk2 11f1d28bcb', match: 'Could not retrieve NBP file size'};
scenario('HTTP boot waits for duplicate address detection', {tags, knownIssue}, async rig => {
  const lan = await boot(rig, 'http', {}, {atOnce: true});
  await lan.expectRequest({protocol: 'http', server: '2001:db8::1', path: '/loader.efi', method: 'GET'});
});
