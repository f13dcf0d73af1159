// edk2's ARP and IPv4, over its own virtio driver and over the iPXE driver in the e1000's ROM.
import assert from 'node:assert/strict';
import {e1000, network, scenario, virtioNet} from 'efirig';
import {ip4Modules} from './modules.ts';

const [lab, guest] = ['192.0.2.1', '192.0.2.100'];
const mac = '52:54:00:ab:cd:ef';

scenario(
  'ARP and ping work both ways',
  {variants: {nic: ['virtio-net', 'e1000']}, tags: ['network'], needs: ip4Modules},
  async rig => {
    const lan = network();
    const nic = rig.variant.nic === 'e1000' ? e1000 : virtioNet;
    const vm = await rig.boot({policy: 'connect-all', devices: [nic({network: lan, mac})]});
    await vm.shell.run('ifconfig -s eth0 dhcp');

    // A datagram that is larger than the MTU crosses in fragments, and so does its reply.
    await lan.ping(guest, {size: 4000});
    await lan.expectFrame({direction: 'from-guest', ip4: {fragmentOffset: 2960, moreFragments: false}});

    assert.match(await vm.shell.run(`ping -n 1 ${lab}`), /1 packets transmitted, 1 received/);
    await lan.expectFrame({direction: 'from-guest', ip4: {destination: lab}, icmp: {type: 'echo-request'}});

    // ARP answers for the guest's address alone. Frames are handled in order, so the first reply shows it.
    for (const targetIp of ['192.0.2.8', guest]) lan.send({arp: {targetIp}});
    const {arp} = await lan.expectFrame({direction: 'from-guest', arp: {operation: 'reply'}});
    assert.deepEqual([arp?.senderIp, arp?.senderMac, arp?.targetIp], [guest, mac, lab]);

    // The guest resolves a new neighbour before it answers.
    const [senderIp, senderMac] = ['192.0.2.7', '02:00:00:00:00:07'];
    lan.send({ethernet: {source: senderMac}, ip4: {source: senderIp}, icmp: {type: 'echo-request'}});
    await lan.expectFrame({arp: {operation: 'request', senderIp: guest, targetIp: senderIp}});
    lan.send({ethernet: {source: senderMac}, arp: {operation: 'reply', senderIp}});
    await lan.expectFrame({ethernet: {destination: senderMac}, icmp: {type: 'echo-reply'}});

    // A packet with a wrong header checksum is dropped (RFC 1122, 3.2.1.2).
    lan.send({ip4: {checksum: 0xbad}, icmp: {payload: 'damaged'}});
    lan.send({icmp: {payload: 'sound'}});
    const reply = await lan.expectFrame({direction: 'from-guest', icmp: {type: 'echo-reply'}});
    assert.equal(reply.icmp?.payload.toString(), 'sound');
  },
);
