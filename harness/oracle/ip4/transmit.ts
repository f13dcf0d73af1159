// Transmit() (UEFI 2.10, 28.3.9).

import {groupMacOf, isInSubnet, zeroIp} from '../../net/packets/address.ts';
import {mtu} from '../../net/packets/ethernet.ts';
import {decodeIp4, ip4HeaderSize, longestIp4Payload} from '../../net/packets/ip4.ts';
import {longestOptions, splitOptions} from '../../net/packets/ip4-options.ts';
import {anyOf} from '../model/choices.ts';
import {isBroadcast, isHostAddress, isUnicast} from './addresses.ts';
import type {TokenInput, TxData} from './inputs.ts';
import {nextHopOfChild} from './next-hop.ts';
import {output} from './output.ts';
import {quirk} from './quirks.ts';
import {datagramOf} from './sending.ts';
import type {Child, Context, Datagram, Station} from './state.ts';
import {lifeOf} from './timers.ts';

function isValid(
  {data = [], totalDataLength, options = '', overrideData}: TxData,
  station: Station,
): boolean {
  const fragments = [data].flat();
  const {sourceAddress = zeroIp, gatewayAddress = zeroIp} = overrideData ?? {};
  return (
    fragments.length > 0 &&
    !fragments.includes('') &&
    (totalDataLength === undefined || totalDataLength * 2 === fragments.join('').length) &&
    options.length <= longestOptions * 2 &&
    splitOptions(Buffer.from(options, 'hex')) !== undefined &&
    (sourceAddress === zeroIp || (isHostAddress(sourceAddress) && !isBroadcast(sourceAddress, station))) &&
    (gatewayAddress === zeroIp ||
      (isInSubnet(gatewayAddress, station) && isUnicast({...station, address: gatewayAddress})))
  );
}

/** Text is the status that refuses it. */
function formatted({config}: Child, station: Station, txData: TxData): Datagram | string {
  const {destinationAddress = zeroIp, overrideData, options = ''} = txData;
  const data = [txData.data].flat().join('');
  const given = overrideData ?? {...config, protocol: config.defaultProtocol, sourceAddress: station.address};
  const {protocol = 0, typeOfService = 0, timeToLive = 0, doNotFragment = false} = given;
  const {sourceAddress = zeroIp} = given;
  const length = Math.ceil(options.length / 8) * 4 + data.length / 2;
  if (length > (doNotFragment ? mtu - ip4HeaderSize : longestIp4Payload)) return 'EFI_BAD_BUFFER_SIZE';
  return {
    source: sourceAddress,
    destination: destinationAddress,
    protocol,
    typeOfService,
    timeToLive,
    dontFragment: doNotFragment,
    options,
    data,
  };
}

/** In RawData mode the caller gives the header too, and nothing is fragmented. */
function raw({turn}: Context, txData: TxData): Datagram | string {
  const bytes = Buffer.from([txData.data].flat().join(''), 'hex');
  if (bytes.length < ip4HeaderSize) return 'EFI_BUFFER_TOO_SMALL';
  const packet = decodeIp4(bytes, []);
  if (packet === undefined || (!packet.dontFragment && turn.quirk(quirk.rawMode)))
    return 'EFI_INVALID_PARAMETER';
  if (bytes.length > mtu || (bytes.length > mtu - ip4HeaderSize && turn.quirk(quirk.rawMode)))
    return 'EFI_BAD_BUFFER_SIZE';
  return datagramOf(packet);
}

export function transmit(context: Context, child: Child, station: Station, input: TokenInput): string {
  const {token, txData} = input;
  if (!token || input.event === null || !txData) return 'EFI_INVALID_PARAMETER';
  const datagram = child.config.rawData ? raw(context, txData) : formatted(child, station, txData);
  const isQueued = context.state.waiting.some(
    ({owner}) => owner?.child === child.name && owner.token === token,
  );
  const refused = anyOf(context.turn, [
    !isValid(txData, station) && 'EFI_INVALID_PARAMETER',
    isQueued && 'EFI_ACCESS_DENIED',
    typeof datagram === 'string' && datagram,
  ]);
  if (refused !== undefined || typeof datagram === 'string') return refused as string;
  const {gatewayAddress = zeroIp} = txData.overrideData ?? {};
  const isForGroup = groupMacOf(datagram.destination, station) !== undefined;
  let nextHop: string | undefined = datagram.destination;
  if (!isForGroup)
    nextHop = gatewayAddress === zeroIp ? nextHopOfChild(context, child, datagram) : gatewayAddress;
  if (nextHop === undefined) return 'EFI_NOT_FOUND';
  // Without an address there is no ARP.
  if (!isForGroup && station.address === zeroIp) return 'EFI_NO_MAPPING';
  const owner = {child: child.name, token};
  return output(
    context,
    {datagram, interface: child.interface, owner, ...lifeOf(child.config.transmitTimeout)},
    nextHop,
  );
}
