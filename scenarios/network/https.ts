// HTTPS boot by edk2's own stack, and downloads by iPXE: from a good server, and from none that is bad.
import assert from 'node:assert/strict';
import {type Network, type NetworkOptions, network, probeImage, type Rig, scenario, virtioNet} from 'efirig';
import {has, startIpxe} from '../ipxe/start.ts';
import {httpBootModules} from './modules.ts';

const tags = ['network', 'https'];
const loader = Buffer.concat([probeImage()], 200_000);
const url = 'https://boot.example/loader.efi';
const untrusted = ['self-signed', 'unknown-ca', 'missing-intermediate', 'wrong-name'] as const;
const outOfDate = ['expired', 'not-yet-valid'] as const;
type Kind = (typeof untrusted)[number] | (typeof outOfDate)[number] | 'valid' | 'chained';

/** A server that shows the next of the certificates at each handshake. */
function showing(certificates: readonly Kind[]): NetworkOptions {
  return {
    https: true,
    tls: certificates.map(certificate => ({certificate, times: 1})),
    hosts: {'boot.example': '192.0.2.1'},
    files: {'loader.efi': loader},
  };
}

async function expectRefusal(lan: Network, certificate: Kind): Promise<void> {
  const handshake = await lan.expectRequest({protocol: 'tls', certificate});
  assert.match(
    handshake.protocol === 'tls' ? handshake.outcome : '',
    /^(refused|abandoned)$/,
    `The guest did not refuse the certificate that is ${certificate}`,
  );
}

/** With a boot option for each certificate, which BDS tries in turn. */
async function boot(rig: Rig, certificates: readonly Kind[]) {
  await rig.need([...httpBootModules, 'DnsDxe', 'TlsDxe']);
  const lan = network(showing(certificates));
  const device = virtioNet({network: lan});
  const nvram = {boot: certificates.map(() => ({device, uri: url}))};
  const vm = await rig.boot({to: 'power-on', policy: 'fast-boot', devices: [device], nvram});
  return {lan, vm};
}

scenario('HTTPS boot refuses each certificate that it cannot trust, and takes a chain', {tags}, async rig => {
  const {lan, vm} = await boot(rig, [...untrusted, 'chained']);
  for (const certificate of untrusted) await expectRefusal(lan, certificate);
  await lan.expectRequest({protocol: 'tls', certificate: 'chained', outcome: 'accepted'});
  await vm.uefi.expectChained();
  await lan.expectRequest({protocol: 'http', method: 'GET', secure: true, status: 200});
});

// Older edk2 turns OpenSSL's check of the dates off. The scenario above is the control.
const knownIssue = {
  ref: 'edk2 f920354f92',
  match: 'did not refuse the certificate',
};

scenario('HTTPS boot refuses a certificate that is out of date', {tags, knownIssue}, async rig => {
  const {lan, vm} = await boot(rig, [...outOfDate, 'valid']);
  for (const certificate of outOfDate) await expectRefusal(lan, certificate);
  await vm.uefi.expectChained();
});

scenario(
  'iPXE refuses each bad certificate, and downloads over HTTPS',
  {tags: [...tags, 'ipxe']},
  async rig => {
    if (!has(rig.needIpxe('ipxe.efi'), 'efi_cacert'))
      rig.skip("this iPXE does not take the firmware's CAs for HTTPS");
    const bad = [...untrusted, ...outOfDate];
    const {lan, vm} = await startIpxe(rig, showing([...bad, 'chained', 'valid']), 'ipxe.efi');
    await vm.ipxe.run('dhcp');
    for (const certificate of bad) {
      await vm.ipxe.run(`imgfetch ${url}`, {status: 'failure'});
      await expectRefusal(lan, certificate);
    }
    for (const certificate of ['chained', 'valid'] as const) {
      await vm.ipxe.run(`imgfetch --name ${certificate} ${url}`);
      assert.match(await vm.ipxe.run(`imgstat ${certificate}`), new RegExp(` ${loader.length} bytes`));
    }
    await lan.expectRequest({protocol: 'http', secure: true, serverName: 'boot.example', status: 200});
  },
);
