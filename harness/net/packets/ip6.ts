// IPv6 (RFC 8200).
import {be16, be32, named, struct, u8} from '../../../images/struct.ts';
import {ip6} from './address6.ts';
import {type Defect, lengthFits} from './defect.ts';
import {mtu} from './ethernet.ts';
import {fragmentUnit} from './ip4.ts';

export const nextHeaders = {
  'hop-by-hop': 0,
  tcp: 6,
  udp: 17,
  routing: 43,
  fragment: 44,
  icmp6: 58,
  none: 59,
  'destination-options': 60,
};
type NextHeader = keyof typeof nextHeaders | number;

export interface Ip6 {
  trafficClass: number;
  flowLabel: number;
  payloadLength: number;
  /** As in the fixed header. */
  nextHeader: NextHeader;
  hopLimit: number;
  source: string;
  destination: string;
  /** The headers of options and of routing, as they are. A fragment header is not among them. */
  extensions: Buffer;
  /** This and the next two are from the fragment header, and are 0 or false without one. */
  identification: number;
  moreFragments: boolean;
  /** In bytes. */
  fragmentOffset: number;
  /** What follows all those headers. */
  protocol: NextHeader;
  /** Of this fragment alone. */
  payload: Buffer;
}

/** What a sender must give; the rest has defaults or is derived. */
export type Ip6Draft = Pick<Ip6, 'source' | 'destination' | 'protocol' | 'identification' | 'payload'> &
  Partial<Ip6>;

const nextHeader = named(u8, nextHeaders);
const header = struct({
  versionAndFlow: be32,
  payloadLength: be16,
  nextHeader,
  hopLimit: u8,
  source: ip6,
  destination: ip6,
});
/** How every extension header starts. `segmentsLeft` is a routing header's. */
const extension = struct({nextHeader, moreUnits: u8, routingType: u8, segmentsLeft: u8});
const fragment = struct({nextHeader, reserved: u8, offsetAndFlag: be16, identification: be32});
const pseudo = struct({source: ip6, destination: ip6, length: be32, protocol: named(be32, nextHeaders)});

const extensionUnit = 8;
const MORE = 1;
const offsetMask = 0xfff8;
const empty = Buffer.alloc(0);
export const ip6HeaderSize = header.size;
export const longestIp6Payload = 0xffff;
/** Section 5: every link carries this much. */
export const leastIp6Mtu = 1280;

const isExtension = (type: NextHeader): boolean =>
  type === 'hop-by-hop' || type === 'destination-options' || type === 'routing';

/** The length of the extension headers at the start of `bytes`, and what follows them. Nothing if they are cut off. */
function skipExtensions(
  bytes: Buffer,
  first: NextHeader,
  defects: Defect[],
): {length: number; next: NextHeader; namedAt: number | undefined} | undefined {
  let [length, next] = [0, first];
  let namedAt: number | undefined;
  while (isExtension(next)) {
    if (!lengthFits(defects, 'ip6.extensions.length', length + extensionUnit, 0, bytes.length))
      return undefined;
    const fields = extension.read(bytes, length);
    // The packet is on its way elsewhere, and its checksums are for there.
    if (next === 'routing' && fields.segmentsLeft > 0) break;
    namedAt = length;
    length += (fields.moreUnits + 1) * extensionUnit;
    if (!lengthFits(defects, 'ip6.extensions.length', length, 0, bytes.length)) return undefined;
    next = fields.nextHeader;
  }
  return {length, next, namedAt};
}

function readFragmentHeader(packet: Ip6, defects: Defect[]): void {
  if (!lengthFits(defects, 'ip6.payload.length', packet.payload.length, fragment.size)) return;
  const {nextHeader, offsetAndFlag, identification} = fragment.read(packet.payload);
  packet.protocol = nextHeader;
  packet.identification = identification;
  packet.moreFragments = (offsetAndFlag & MORE) !== 0;
  packet.fragmentOffset = offsetAndFlag & offsetMask;
  packet.payload = packet.payload.subarray(fragment.size);
  const {length} = packet.payload;
  lengthFits(defects, 'ip6.fragmentOffset', packet.fragmentOffset, 0, longestIp6Payload - length);
  if (packet.moreFragments && length % fragmentUnit !== 0) {
    const expected = `a multiple of ${fragmentUnit} in all but the last fragment`;
    defects.push({rule: 'length', field: 'ip6.payload.length', expected, actual: `${length}`});
  }
}

export function decodeIp6(bytes: Buffer, defects: Defect[]): Ip6 | undefined {
  if (!lengthFits(defects, 'ethernet.payload.length', bytes.length, header.size)) return undefined;
  const fields = header.read(bytes);
  const {versionAndFlow, payloadLength} = fields;
  if (versionAndFlow >>> 28 !== 6) {
    defects.push({rule: 'header', field: 'ip6.version', expected: '6', actual: `${versionAndFlow >>> 28}`});
    return undefined;
  }
  lengthFits(defects, 'ip6.payloadLength', payloadLength, 0, bytes.length - header.size);
  const rest = bytes.subarray(header.size, header.size + payloadLength);
  const {length = 0, next = fields.nextHeader} = skipExtensions(rest, fields.nextHeader, defects) ?? {};
  const packet: Ip6 = {
    trafficClass: (versionAndFlow >>> 20) & 0xff,
    flowLabel: versionAndFlow & 0xf_ffff,
    payloadLength,
    nextHeader: fields.nextHeader,
    hopLimit: fields.hopLimit,
    source: fields.source,
    destination: fields.destination,
    extensions: length === 0 ? empty : rest.subarray(0, length),
    identification: 0,
    moreFragments: false,
    fragmentOffset: 0,
    protocol: next,
    payload: length === 0 ? rest : rest.subarray(length),
  };
  if (next === 'fragment') readFragmentHeader(packet, defects);
  return packet;
}

/** One packet, whatever its size. */
function encodePacket(draft: Ip6Draft): Buffer {
  const {protocol, identification, moreFragments, fragmentOffset, payload} = draft;
  const isFragment = moreFragments !== undefined || fragmentOffset !== undefined;
  const offsetAndFlag = (fragmentOffset ?? 0) | (moreFragments ? MORE : 0);
  const fragmentHeader = isFragment
    ? fragment.encode({nextHeader: protocol, offsetAndFlag, identification})
    : empty;
  const afterExtensions = isFragment ? 'fragment' : protocol;
  const first = draft.nextHeader ?? (draft.extensions?.length ? 'hop-by-hop' : afterExtensions);
  const extensions = draft.extensions ? Buffer.from(draft.extensions) : empty;
  // Whether a fragment header follows is not the caller's to know, so the last extension is told here.
  const namedAt = extensions.length > 0 ? skipExtensions(extensions, first, [])?.namedAt : undefined;
  if (namedAt !== undefined) extension.write(extensions, namedAt, {nextHeader: afterExtensions});
  return header.encode(
    {
      versionAndFlow: (6 << 28) | ((draft.trafficClass ?? 0) << 20) | (draft.flowLabel ?? 0),
      payloadLength:
        draft.payloadLength ?? (extensions.length + fragmentHeader.length + payload.length) & 0xffff,
      nextHeader: first,
      hopLimit: draft.hopLimit ?? 64,
      source: draft.source,
      destination: draft.destination,
    },
    extensions,
    fragmentHeader,
    payload,
  );
}

/** One packet, or fragments if it is over the MTU and the sender has not set the fragment fields itself. */
export function encodeIp6(draft: Ip6Draft): Buffer[] {
  const most = mtu - header.size - (draft.extensions?.length ?? 0);
  const {payload} = draft;
  if (payload.length <= most || draft.moreFragments !== undefined || draft.fragmentOffset !== undefined)
    return [encodePacket(draft)];
  const room = Math.floor((most - fragment.size) / fragmentUnit) * fragmentUnit;
  return Array.from({length: Math.ceil(payload.length / room)}, (_, index) => {
    const [start, end] = [index * room, (index + 1) * room];
    const place = {fragmentOffset: start, moreFragments: end < payload.length};
    return encodePacket({...draft, ...place, payload: payload.subarray(start, end)});
  });
}

/** What UDP, TCP and ICMPv6 add to their checksums (section 8.1). */
export function pseudoHeader6(
  {source, destination}: Pick<Ip6, 'source' | 'destination'>,
  protocol: NextHeader,
  length: number,
): Buffer {
  return pseudo.encode({source, destination, length, protocol});
}
