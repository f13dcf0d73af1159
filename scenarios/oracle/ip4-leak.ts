// A datagram that IP4 refuses at once must leave nothing behind, or its child can never be destroyed.
import {oracleTwin, scenario} from 'efirig';
import {ip4Modules} from '../network/modules.ts';

async function refuse(size: number): Promise<void> {
  const twin = await oracleTwin({subject: 'ip4'});
  // From 0.0.0.0 there is no ARP, so a unicast gives EFI_NO_MAPPING.
  await twin.call('Ip4.configure', {ipConfigData: {defaultProtocol: 17, timeToLive: 64}});
  const overrideData = {gatewayAddress: '192.0.2.1', protocol: 17, timeToLive: 64};
  const txData = {destinationAddress: '192.0.2.7', overrideData, data: '00'.repeat(size)};
  await twin.call('Ip4.transmit', {token: 't', txData});
  await twin.restart();
}

const options = {tags: ['oracle', 'ip4'], needs: ip4Modules};
const knownIssue = {
  ref: 'edk2 Ip4Output() does not free a fragment that it fails to send',
  match: 'DestroyChild() gave EFI_DEVICE_ERROR',
};

scenario('IP4 lets go of a datagram that it refuses', options, () => refuse(1480));
scenario('IP4 lets go of a datagram in fragments that it refuses', {...options, knownIssue}, () =>
  refuse(1481),
);
