// ICMP (RFC 792; RFC 1122, 3.2.2).
import {isInSubnet, readIp, zeroIp} from '../../net/packets/address.ts';
import type {Defect} from '../../net/packets/defect.ts';
import {decodeIcmp, encodeIcmp, type Icmp} from '../../net/packets/icmp.ts';
import {decodeIp4, ipProtocols} from '../../net/packets/ip4.ts';
import {deliver} from './delivery.ts';
import {isForHost} from './filters.ts';
import {nextHopOfDriver, redirect} from './next-hop.ts';
import {output} from './output.ts';
import {quirk} from './quirks.ts';
import {datagramOf} from './sending.ts';
import {type Addressed, addressed, type Context, type Datagram} from './state.ts';

type Types = readonly Icmp['type'][];
const sourceQuench = 4;
const errors: Types = ['destination-unreachable', sourceQuench, 'time-exceeded', 'parameter-problem'];
// Router discovery, time stamps, information and address masks.
const optional: Types = [9, 10, 13, 14, 15, 16, 17, 18];
/** Where a redirect has its gateway. */
const gatewayOffset = 4;

function answer(context: Context, cause: Datagram, from: Addressed, message: Buffer): void {
  const datagram = {
    source: from.station.address,
    destination: cause.source,
    protocol: ipProtocols.icmp,
    typeOfService: 0,
    timeToLive: 64,
    dontFragment: false,
    options: '',
    data: message.toString('hex'),
  };
  const nextHop = nextHopOfDriver(context, from, datagram);
  if (nextHop !== undefined)
    output(
      context,
      {datagram, interface: from.name, free: ['typeOfService', 'timeToLive', 'dontFragment']},
      nextHop,
    );
}

function ownerOf({state}: Context, {destination}: Datagram): Addressed | undefined {
  return addressed(state).find(({station}) => station.address === destination && destination !== zeroIp);
}

/** `quote` is the header and first 8 bytes of `cause`. Only a unicast earns an error. */
export function sendError(
  context: Context,
  cause: Datagram,
  quote: string,
  error: Pick<Icmp, 'type' | 'code'>,
): void {
  const from = ownerOf(context, cause);
  if (from) answer(context, cause, from, encodeIcmp({...error, payload: Buffer.from(quote, 'hex')}));
}

function replier(context: Context, request: Datagram): Addressed | undefined {
  const {state, turn} = context;
  const all = addressed(state);
  const isReal = (each?: Addressed): boolean => each !== undefined && each.station.address !== zeroIp;
  const near = [all.find(({station}) => isInSubnet(request.source, station)), ...all].find(isReal);
  const asked = ownerOf(context, request);
  if (asked === undefined) {
    if (!isForHost(state, request.destination))
      return near && turn.quirk(quirk.promiscuousLeak) ? near : undefined;
    return turn.pick('RFC 1122, 3.2.2.6: an echo request to a group', [undefined, near]);
  }
  return near?.station.address === request.destination || context.turn.quirk(quirk.echoSource) ? near : asked;
}

export function receiveIcmp(context: Context, datagram: Datagram): void {
  const defects: Defect[] = [];
  const bytes = Buffer.from(datagram.data, 'hex');
  const icmp = decodeIcmp(bytes, defects);
  if (
    icmp === undefined ||
    (defects.length > 0 && !(icmp.checksum === 0 && context.turn.quirk(quirk.zeroChecksum)))
  )
    return;
  const {type, identifier, sequence, payload} = icmp;
  const quoted = decodeIp4(payload, []);
  if (type === 'echo-request') {
    const from = replier(context, datagram);
    if (from)
      answer(context, datagram, from, encodeIcmp({type: 'echo-reply', identifier, sequence, payload}));
  } else if (type === 'redirect') {
    if (quoted) redirect(context, quoted, datagram.source, readIp(bytes, gatewayOffset));
  } else if (errors.includes(type)) {
    if (quoted) deliver(context, datagram, datagramOf(quoted).protocol);
  } else if (
    type === 'echo-reply' ||
    (optional.includes(type) && context.turn.pick(`knowing ICMP type ${type}`, [true, false]))
  ) {
    deliver(context, datagram);
  }
}
