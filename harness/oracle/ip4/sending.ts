// A datagram on the wire, with all that RFC 791 leaves to its sender: the identification, where to cut it,
// the order of the fragments, and the padding of the options.
import type {Defect} from '../../net/packets/defect.ts';
import {decodeEthernet, encodeEthernet, mtu} from '../../net/packets/ethernet.ts';
import {decodeIp4, encodeIp4, type Ip4, ipProtocols} from '../../net/packets/ip4.ts';
import {copiedOptions, splitOptions} from '../../net/packets/ip4-options.ts';
import type {Sending} from '../model/model.ts';
import type {Datagram, Outgoing} from './state.ts';

export interface Hop {
  source: string;
  destination: string;
}

type Fragment = Ip4 & {frame: Buffer};

/** The fields that every fragment repeats. */
const repeated = ['destination', 'typeOfService', 'timeToLive', 'dontFragment'] as const;

function protocolNumber({protocol}: Pick<Ip4, 'protocol'>): number {
  return typeof protocol === 'number' ? protocol : ipProtocols[protocol];
}

export function datagramOf(packet: Ip4): Datagram {
  const {source, destination, typeOfService, timeToLive, dontFragment, identification} = packet;
  return {
    source,
    destination,
    protocol: protocolNumber(packet),
    typeOfService,
    timeToLive,
    dontFragment,
    identification,
    options: packet.options.toString('hex'),
    data: packet.payload.toString('hex'),
  };
}

function fragmentIn(frame: Buffer, hop: Hop): Fragment[] {
  const defects: Defect[] = [];
  const ethernet = decodeEthernet(frame, defects);
  if (ethernet?.etherType !== 'ip4' || ethernet.payload.length > mtu) return [];
  if (ethernet.source !== hop.source || ethernet.destination !== hop.destination) return [];
  const packet = decodeIp4(ethernet.payload, defects);
  return packet !== undefined && defects.length === 0 ? [{...packet, frame}] : [];
}

function haveSameOptions(actual: Buffer, expected: Buffer): boolean {
  const [found, wanted] = [actual, expected].map(bytes => Buffer.concat(splitOptions(bytes) ?? [bytes]));
  return found?.equals(wanted as Buffer) === true;
}

/** Those that cover the data exactly once, from `offset` on. */
function chain(fragments: Fragment[], offset: number): Fragment[] | undefined {
  for (const fragment of fragments.filter(({fragmentOffset}) => fragmentOffset === offset)) {
    const rest = fragment.moreFragments ? chain(fragments, offset + fragment.payload.length) : [];
    if (rest !== undefined) return [fragment, ...rest];
  }
  return undefined;
}

export function sendingOf(
  {datagram, free = [], sources = [datagram.source]}: Pick<Outgoing, 'datagram' | 'free' | 'sources'>,
  hop: Hop,
): Sending {
  const [options, payload] = [Buffer.from(datagram.options, 'hex'), Buffer.from(datagram.data, 'hex')];
  const belongs = (fragment: Fragment): boolean => {
    const {fragmentOffset, moreFragments, dontFragment} = fragment;
    const end = fragmentOffset + fragment.payload.length;
    return (
      sources.includes(fragment.source) &&
      repeated.every(field => free.includes(field) || fragment[field] === datagram[field]) &&
      // RFC 1122, 3.2.1.7.
      (fragment.timeToLive > 0 || !free.includes('timeToLive')) &&
      protocolNumber(fragment) === datagram.protocol &&
      fragment.identification === (datagram.identification ?? fragment.identification) &&
      !(dontFragment && (moreFragments || fragmentOffset > 0)) &&
      (moreFragments ? end > fragmentOffset && end < payload.length : end === payload.length) &&
      fragment.payload.equals(payload.subarray(fragmentOffset, end)) &&
      haveSameOptions(fragment.options, fragmentOffset === 0 ? options : copiedOptions(options))
    );
  };
  return {
    frames: encodeIp4({identification: 0, ...datagram, options, payload}).map(packet =>
      encodeEthernet({...hop, etherType: 'ip4', payload: packet}),
    ),
    claim(actual) {
      const fragments = actual.flatMap(frame => fragmentIn(frame, hop)).filter(belongs);
      for (const {identification, source} of fragments.filter(each => each.fragmentOffset === 0)) {
        const siblings = fragments.filter(
          each => each.identification === identification && each.source === source,
        );
        const whole = chain(siblings, 0);
        if (whole !== undefined) return whole.map(({frame}) => frame);
      }
      return undefined;
    },
  };
}
