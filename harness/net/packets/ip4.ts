// IPv4 (RFC 791, 3.1).
import {be16, named, struct, u8} from '../../../images/struct.ts';
import {ip} from './address.ts';
import {checksum, verifyChecksum} from './checksum.ts';
import {type Defect, lengthFits} from './defect.ts';
import {mtu} from './ethernet.ts';
import {copiedOptions} from './ip4-options.ts';

export const ipProtocols = {icmp: 1, igmp: 2, tcp: 6, udp: 17};

export interface Ip4 {
  typeOfService: number;
  totalLength: number;
  identification: number;
  dontFragment: boolean;
  moreFragments: boolean;
  /** In bytes. */
  fragmentOffset: number;
  timeToLive: number;
  protocol: keyof typeof ipProtocols | number;
  checksum: number;
  source: string;
  destination: string;
  options: Buffer;
  /** Of this fragment alone. */
  payload: Buffer;
}

export type Ip4Ends = Pick<Ip4, 'source' | 'destination'>;
/** What a sender must give; the rest has defaults or is derived. */
export type Ip4Draft = Ip4Ends & Pick<Ip4, 'protocol' | 'identification' | 'payload'> & Partial<Ip4>;

const protocol = named(u8, ipProtocols);
const header = struct({
  versionAndIhl: u8,
  typeOfService: u8,
  totalLength: be16,
  identification: be16,
  flagsAndOffset: be16,
  timeToLive: u8,
  protocol,
  checksum: be16,
  source: ip,
  destination: ip,
});
const pseudo = struct({source: ip, destination: ip, zero: u8, protocol, length: be16});

const DF = 0x4000;
const MF = 0x2000;
const offsetMask = 0x1fff;
const wordSize = 4;
export const fragmentUnit = 8;
export const ip4HeaderSize = header.size;
export const longestIp4Payload = 0xffff - header.size;

export function decodeIp4(bytes: Buffer, defects: Defect[]): Ip4 | undefined {
  if (!lengthFits(defects, 'ethernet.payload.length', bytes.length, header.size)) return undefined;
  const fields = header.read(bytes);
  const {versionAndIhl, flagsAndOffset, totalLength} = fields;
  if (versionAndIhl >> 4 !== 4) {
    defects.push({rule: 'header', field: 'ip4.version', expected: '4', actual: `${versionAndIhl >> 4}`});
    return undefined;
  }
  const headerLength = (versionAndIhl & 0xf) * wordSize;
  if (!lengthFits(defects, 'ip4.headerLength', headerLength, header.size, bytes.length)) return undefined;
  verifyChecksum(defects, 'ip4.checksum', fields.checksum, bytes.subarray(0, headerLength));
  lengthFits(defects, 'ip4.totalLength', totalLength, headerLength, bytes.length);
  const packet: Ip4 = {
    typeOfService: fields.typeOfService,
    totalLength,
    identification: fields.identification,
    dontFragment: (flagsAndOffset & DF) !== 0,
    moreFragments: (flagsAndOffset & MF) !== 0,
    fragmentOffset: (flagsAndOffset & offsetMask) * fragmentUnit,
    timeToLive: fields.timeToLive,
    protocol: fields.protocol,
    checksum: fields.checksum,
    source: fields.source,
    destination: fields.destination,
    options: bytes.subarray(header.size, headerLength),
    payload: bytes.subarray(headerLength, totalLength),
  };
  const {length} = packet.payload;
  lengthFits(defects, 'ip4.fragmentOffset', packet.fragmentOffset, 0, longestIp4Payload - length);
  if (packet.moreFragments && length % fragmentUnit !== 0) {
    const expected = `a multiple of ${fragmentUnit} in all but the last fragment`;
    defects.push({rule: 'length', field: 'ip4.payload.length', expected, actual: `${length}`});
  }
  return packet;
}

function paddedOptions({options = Buffer.alloc(0)}: Ip4Draft): Buffer {
  return Buffer.concat([options], Math.ceil(options.length / wordSize) * wordSize);
}

/** One packet, whatever its size. */
export function encodeFragment(draft: Ip4Draft): Buffer {
  const flags = (draft.dontFragment ? DF : 0) | (draft.moreFragments ? MF : 0);
  const options = paddedOptions(draft);
  const headerLength = header.size + options.length;
  const bytes = header.encode(
    {
      versionAndIhl: (4 << 4) | (headerLength / wordSize),
      typeOfService: draft.typeOfService ?? 0,
      totalLength: draft.totalLength ?? headerLength + draft.payload.length,
      identification: draft.identification,
      flagsAndOffset: flags | ((draft.fragmentOffset ?? 0) / fragmentUnit),
      timeToLive: draft.timeToLive ?? 64,
      protocol: draft.protocol,
      source: draft.source,
      destination: draft.destination,
    },
    options,
    draft.payload,
  );
  bytes.writeUInt16BE(
    draft.checksum ?? checksum(bytes.subarray(0, headerLength)),
    header.offsetOf('checksum'),
  );
  return bytes;
}

/** One packet, or fragments if it is over the MTU and the sender has not set the fragment fields itself. */
export function encodeIp4(draft: Ip4Draft): Buffer[] {
  const most = mtu - header.size - paddedOptions(draft).length;
  const {payload} = draft;
  if (payload.length <= most || draft.dontFragment || draft.moreFragments || draft.fragmentOffset) {
    return [encodeFragment(draft)];
  }
  const room = most - (most % fragmentUnit);
  return Array.from({length: Math.ceil(payload.length / room)}, (_, index) => {
    const [start, end] = [index * room, (index + 1) * room];
    const moreFragments = end < payload.length;
    return encodeFragment({
      ...draft,
      ...(index > 0 && draft.options && {options: copiedOptions(draft.options)}),
      fragmentOffset: start,
      moreFragments,
      payload: payload.subarray(start, end),
    });
  });
}

/** What UDP and TCP add to their checksums (RFC 768). */
export function pseudoHeader4(
  {source, destination}: Ip4Ends,
  protocol: Ip4['protocol'],
  length: number,
): Buffer {
  return pseudo.encode({source, destination, protocol, length});
}
