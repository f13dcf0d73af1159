// On any firmware: the scenario is the driver. What it does with our adapters, it also does with QEMU's.
import assert from 'node:assert/strict';
import {type Device, network, type Rig, scenario, usbNet, type Vm} from 'efirig';
import {adapters, type Kind, kinds} from './adapters.ts';
import {type Host, openHost} from './host.ts';
import {keepDriversAway} from './pipes.ts';
import {echoHeaders, pingLab, resolveLab} from './station.ts';

const options = {to: 'probe', tags: ['usb', 'network']} as const;
// QEMU's ECM configuration reports 40 as the first byte, whatever it is given.
const mac = '40:54:00:ab:cd:ef';

/** Plugged in late, since a machine that starts with QEMU's adapter cannot start from a checkpoint. */
async function plug(rig: Rig, device: Device, readSize = 512): Promise<Host & {vm: Vm}> {
  const vm = await rig.boot();
  await keepDriversAway(vm);
  await vm.plug(device);
  return {...(await openHost(vm, rig.variant.kind as Kind, readSize)), vm};
}

async function talk(host: Host): Promise<void> {
  assert.equal(host.mac.toString('hex'), mac.replaceAll(':', ''));
  const labMac = await resolveLab(host);
  // 468, 484 and 512 fill whole packets with RNDIS's header, with NCM's, and with none.
  for (const length of [60, 468, 484, 512, 513, 1514]) await pingLab(host, labMac, length);
}

scenario("ARP and ping cross QEMU's adapter", {...options, variants: {kind: ['rndis', 'ecm']}}, async rig => {
  // As RNDIS it sends no zero-length packet, so a read must have room for any message.
  await talk(await plug(rig, usbNet({mac}), rig.variant.kind === 'rndis' ? 2048 : 512));
});

scenario(
  'ARP and ping cross an adapter, as its filter and its link allow',
  {...options, variants: {kind: kinds}},
  async rig => {
    const lan = network();
    const adapter = adapters[rig.variant.kind]({network: lan, mac});
    const host = await plug(rig, adapter);
    await talk(host);

    // Frames keep their order, so the first to arrive shows that those before it were dropped.
    const send = (destination: string, text: string): void =>
      lan.send({ethernet: {destination}, udp: {sourcePort: 9, destinationPort: 9, payload: text.padEnd(18)}});
    // UDP's header is as long as that of an echo.
    const next = async (): Promise<string> => String((await host.receive())[0]?.subarray(echoHeaders)).trim();
    const broadcast = 'ff:ff:ff:ff:ff:ff';
    send('01:00:5e:00:00:01', 'multicast');
    send(broadcast, 'broadcast');
    assert.equal(await next(), 'broadcast');
    await host.setFilter(false);
    send(broadcast, 'broadcast');
    send(mac, 'directed');
    assert.equal(await next(), 'directed');

    adapter.setLink('down');
    await host.vm.waitFor('the link to go down', host.nextLinkState, {until: state => state === 'down'});
    send(mac, 'lost');
    adapter.setLink('up');
    assert.equal(await host.nextLinkState(), 'up');
    send(mac, 'back');
    assert.equal(await next(), 'back');
  },
);
