// PXE and HTTP boot by edk2's own stack. The loader is the probe, grown to many packets.
import assert from 'node:assert/strict';
import {type NetworkOptions, network, probeImage, type Rig, scenario, virtioNet} from 'efirig';
import {httpBootModules, pxeModules} from './modules.ts';

const tags = ['network'];
const loader = Buffer.concat([probeImage()], 200_000);

async function boot(rig: Rig, protocol: 'tftp' | 'http', options: NetworkOptions) {
  await rig.need(protocol === 'http' ? httpBootModules : pxeModules);
  const lan = network({bootFile: 'loader.efi', files: {'loader.efi': loader}, ...options});
  const device = virtioNet({network: lan});
  // An empty URI is HTTP boot from where DHCP says.
  const nvram = {boot: [{device, uri: protocol === 'http' ? '' : undefined}]};
  const vm = await rig.boot({to: 'power-on', policy: 'fast-boot', devices: [device], nvram});
  await vm.serial.expect(/BdsDxe: starting Boot1000/, {without: 'failed to load Boot1000'});
  await vm.uefi.expectChained();
  return lan;
}

const losses = {
  tftp: [
    {when: {tftp: {block: 3}, direction: 'to-guest'}, action: 'drop'},
    {when: {tftp: {block: 40}, direction: 'to-guest'}, action: 'duplicate'},
  ],
  http: [
    {when: {tcp: {}, direction: 'to-guest'}, nth: 11, probability: 0.03, action: 'drop'},
    {when: {tcp: {}, direction: 'to-guest'}, nth: 11, probability: 0.03, action: 'reorder'},
  ],
} as const;

scenario(
  'boots from the network',
  {tags, variants: {by: ['tftp', 'http'], loss: [false, true]}},
  async rig => {
    const {by, loss} = rig.variant;
    const lan = await boot(rig, by, {faults: loss ? [...losses[by]] : []});
    const {protocol, path} = lan.requests.at(-1) ?? {};
    assert.deepEqual([protocol, path], [by, by === 'http' ? '/loader.efi' : 'loader.efi']);
    const places = lan.frames.flatMap(({direction, tcp, tftp}) => {
      if (direction === 'from-guest') return [];
      return tftp && 'block' in tftp ? tftp.block : tcp?.payload.length ? tcp.sequence : [];
    });
    const wasDisturbed = places.some((place, index) => index > 0 && place <= (places[index - 1] ?? 0));
    assert.ok(wasDisturbed || !loss, 'No packet came twice or out of order, so the faults did not strike');
  },
);

scenario('HTTP boot follows a name that is an alias', {tags, needs: 'DnsDxe'}, async rig => {
  const lan = await boot(rig, 'http', {
    httpBootFile: 'http://www.example/loader.efi',
    hosts: {'boot.example': '192.0.2.1'},
    dns: {when: {path: 'www.example'}, cname: 'boot.example'},
  });
  await lan.expectRequest({protocol: 'dns', path: 'www.example'});
  await lan.expectRequest({protocol: 'http', path: '/loader.efi', headers: {host: 'www.example'}});
});

// Its control is the clean HTTP boot above. The fix covers a server that falls silent, not one that resets.
const knownIssue = {ref: 'edk2 69139e39bc', match: '"failed to load Boot1000" appeared'};

scenario('an HTTP boot that is cut off halfway resumes', {tags, knownIssue}, async rig => {
  const cutAfter = loader.length / 2;
  const lan = await boot(rig, 'http', {
    http: {when: {method: 'GET'}, action: 'answer', cutAfter, cut: 'stall'},
  });
  const last = lan.requests.at(-1);
  assert.match((last?.protocol === 'http' && last.headers.range) || 'no Range', /^bytes=[1-9]\d*-/);
});
