// Ip4 and Ip4Config2 called directly, in the whole network stack: for what the twin's has no drivers for.
import assert from 'node:assert/strict';
import {type Instance, network, type Rig, scenario, tokens, type Uefi, virtioNet} from 'efirig';
import {ip4Modules} from '../network/modules.ts';

const options = {to: 'probe', policy: 'connect-all', tags: ['oracle', 'ip4'], needs: ip4Modules} as const;

async function createChild(uefi: Uefi): Promise<Instance<'Ip4'>> {
  const service = await uefi.find('Ip4ServiceBinding');
  const child = await uefi.on((await service.createChild()).childHandle, 'Ip4');
  assert.ok(child);
  return child;
}

/** An event for a token, and a wait for it that ends if the guest crashes. */
async function createEvent(uefi: Uefi): Promise<{event: number; signalled: () => Promise<unknown>}> {
  const {bootServices} = uefi;
  const {event: done} = await bootServices.createEvent({type: 0});
  const notifyFunction = (): Promise<unknown> => bootServices.signalEvent({event: done});
  const {event} = await bootServices.createEvent({type: 'EVT_NOTIFY_SIGNAL', notifyFunction});
  return {event, signalled: () => bootServices.waitForEvent({event: [done]})};
}

scenario('a child that asks for the default address gets it by DHCP', options, async rig => {
  const lan = network();
  const {uefi} = await rig.boot({devices: [virtioNet({network: lan})]});
  const ip4 = await createChild(uefi);
  const ipConfigData = {useDefaultAddress: true, defaultProtocol: 253, timeToLive: 64};
  assert.equal((await ip4.configure({ipConfigData})).status, 'EFI_NO_MAPPING');
  await lan.ping('192.0.2.100');
  const {configData, routeTable} = (await ip4.getModeData()).ip4ModeData;
  assert.equal(configData.stationAddress, '192.0.2.100');
  assert.deepEqual(routeTable.at(-1), {
    subnetAddress: '0.0.0.0',
    subnetMask: '0.0.0.0',
    gatewayAddress: '192.0.2.1',
  });

  const {event, signalled} = await createEvent(uefi);
  const txData = {destinationAddress: '203.0.113.9', fragmentTable: [Buffer.from('he'), Buffer.from('llo')]};
  const token = await uefi.memory.allocate(tokens.Ip4TransmitToken, {event, txData});
  assert.equal((await ip4.transmit({token})).status, 'EFI_SUCCESS');
  const frame = await lan.expectFrame({direction: 'from-guest', ip4: {protocol: 253}});
  assert.equal(frame.ip4?.payload.toString(), 'hello');
  await signalled();
  assert.equal((await token.read()).status, 'EFI_SUCCESS');
});

/** The first child is in RawData mode. */
async function deliversToRawChild(rig: Rig, count: number): Promise<void> {
  const lan = network();
  const {uefi} = await rig.boot({devices: [virtioNet({network: lan})]});
  const station = {stationAddress: '192.0.2.100', subnetMask: '255.255.255.0', defaultProtocol: 253};
  const {event, signalled} = await createEvent(uefi);
  const token = await uefi.memory.allocate(tokens.Ip4ReceiveToken, {event});
  for (let index = 0; index < count; index++) {
    const ip4 = await createChild(uefi);
    await ip4.configure({ipConfigData: {...station, rawData: index === 0}});
    if (index === 0) await ip4.receive({token});
  }
  lan.send({ip4: {protocol: 253, payload: 'hello'}});
  await signalled();
  assert.match(Buffer.concat((await token.read()).rxData?.fragmentTable ?? []).toString(), /hello$/);
}

scenario('a RawData child gets a datagram of its own', options, rig => deliversToRawChild(rig, 1));

scenario(
  'a RawData child gets a datagram that another child gets too',
  {...options, knownIssue: {ref: 'edk2 Ip4WrapRxData(), DEBUG builds', match: /ASSERT.*Ip\.Ip4/s}},
  rig => deliversToRawChild(rig, 2),
);
