// biome-ignore-all lint/suspicious/noTemplateCurlyInString: iPXE expands them
import assert from 'node:assert/strict';
import {type NetworkOptions, probeImage, type Rig, scenario} from 'efirig';
import {tags as common, skipUnlessIpxeHas, startIpxe} from './start.ts';

const tags = [...common, 'ipv6'];
const lab = '2001:db8::1';

function start(rig: Rig, options: NetworkOptions): ReturnType<typeof startIpxe> {
  skipUnlessIpxeHas(rig, 'gateway6', 'IPv6: build it with NET_PROTO_IPV6');
  return startIpxe(rig, {ipv6: true, ...options});
}

scenario(
  'iPXE boots by DHCPv6, TFTP and HTTP',
  {tags, variants: {dhcp6: ['stateful', 'stateless']}},
  async rig => {
    const isStateful = rig.variant.dhcp6 === 'stateful';
    const {vm, lan} = await start(rig, {
      ipv6: {managed: isStateful, prefixes: [{prefix: '2001:db8::/64', autonomous: !isStateful}]},
      // An snponly.efi has itself to come by PXE, which is quicker over IPv4.
      ipv4: rig.ipxeKind === 'snponly.efi',
      ipxeBootFile: 'boot.ipxe',
      hosts: {'boot.example': lab},
      files: {'boot.ipxe': '#!ipxe\nchain http://boot.example/probe.efi\n', 'probe.efi': probeImage()},
    });
    await vm.ipxe.run('ifconf -c ipv6 net0');
    await lan.expectRequest({
      protocol: 'dhcp6',
      type: isStateful ? 'request' : 'information-request',
      userClass: 'iPXE',
    });
    await vm.ipxe.start('chain ${net0.dhcpv6/filename}');
    await lan.expectRequest({protocol: 'tftp', server: lab, path: /boot\.ipxe$/});
    await lan.expectRequest({protocol: 'http', server: lab, path: '/probe.efi', status: 200});
    await vm.uefi.expectChained();
    const {ip6} = await lan.expectFrame({direction: 'from-guest', ip6: {destination: lab}, tcp: {syn: true}});
    assert.equal(ip6?.source, isStateful ? '2001:db8::100' : '2001:db8::5054:ff:fe12:3456');
  },
);

const knownIssue = {ref: 'fixed by iPXE bc19aeca5f', match: 'iPXE has asked the router'};
scenario(
  'a prefix of 60 bits parts the link from what is behind the router',
  {tags, knownIssue},
  async rig => {
    const [inside, remoteHost] = ['2001:db8:0:1f::1', '2001:db8:0:20::1'];
    const {vm, lan} = await start(rig, {remoteHost, files: {a: 'text'}});
    await vm.ipxe.run(
      'set net0/ip6 2001:db8:0:10::100 && set net0/len6 60 && set net0/gateway6 fe80::200:c000:201',
    );
    await vm.ipxe.run(`ifopen net0 && imgfetch http://[${remoteHost}]/a`);
    await vm.ipxe.start(`imgfetch http://[${inside}]/a`);
    const {ndp} = await lan.expectFrame(({ip6, ndp}) => [ip6?.destination, ndp?.target].includes(inside));
    assert.equal(ndp?.type, 'neighbour-solicitation', 'iPXE has asked the router for a host on the link');
  },
);
