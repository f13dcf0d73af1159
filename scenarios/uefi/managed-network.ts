// The Simple and Managed Network protocols, through the probe.
import assert from 'node:assert/strict';
import {network, scenario, tokens, virtioNet} from 'efirig';
import {mnpModules} from '../network/modules.ts';

const protocolType = 0x88b5;
const peer = '02:00:00:00:00:07';

scenario(
  'a child of MNP sends and receives frames of its own type',
  {tags: ['uefi'], needs: mnpModules},
  async rig => {
    const lan = network();
    const {uefi} = await rig.boot({to: 'probe', devices: [virtioNet({network: lan})]});
    const {bootServices, memory} = uefi;
    const own = (await (await uefi.find('SimpleNetwork')).mode())?.currentAddress;
    const {childHandle} = await (await uefi.find('ManagedNetworkServiceBinding')).createChild();
    const mnp = await uefi.find('ManagedNetwork', {where: ({handle}) => handle === childHandle});
    assert.equal((await mnp.poll()).status, 'EFI_NOT_STARTED');
    const settings = {
      protocolTypeFilter: protocolType,
      enableUnicastReceive: true,
      enableMulticastReceive: true,
    };
    await mnp.configure({mnpConfigData: settings});
    const {mnpConfigData, snpModeData} = await mnp.getModeData();
    assert.deepEqual([mnpConfigData.protocolTypeFilter, snpModeData.currentAddress], [protocolType, own]);
    const {macAddress} = await mnp.mcastIpToMac({ipAddress: 'ff02::fb'});
    assert.equal(macAddress, '33:33:00:00:00:fb');
    assert.equal((await mnp.groups({joinFlag: false, macAddress})).status, 'EFI_NOT_FOUND');

    const payload = Buffer.alloc(46, 'efirig');
    const fragment = {fragmentLength: payload.length, fragmentBuffer: await memory.allocate(payload)};
    const sending = await memory.allocate(tokens.ManagedNetworkTransmitToken, {
      event: (await bootServices.createEvent()).event,
      txData: {
        destinationAddress: peer,
        protocolType,
        dataLength: payload.length,
        fragmentCount: 1,
        fragmentTable: [fragment],
      },
    });
    assert.equal((await mnp.transmit({token: sending})).status, 'EFI_SUCCESS');
    const {ethernet} = await lan.expectFrame({ethernet: {etherType: protocolType}});
    assert.deepEqual(ethernet, {destination: peer, source: own, etherType: protocolType, payload});

    const {event} = await bootServices.createEvent();
    const receiving = await memory.allocate(tokens.ManagedNetworkReceiveToken, {event});
    await mnp.receive({token: receiving});
    lan.send(Buffer.concat([Buffer.from(`${own}${peer}88b5`.replaceAll(':', ''), 'hex'), payload]));
    await bootServices.waitForEvent({event: [event]});
    const {rxData} = await receiving.read();
    assert.equal(rxData?.sourceAddress, peer);
    assert.deepEqual(await memory.read(rxData.packetData, rxData.dataLength), payload);

    await mnp.receive({token: receiving});
    await mnp.cancel();
    assert.equal((await receiving.read()).status, 'EFI_ABORTED');
  },
);
