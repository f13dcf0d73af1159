// DNS messages with one question (RFC 1035, 4.1).
import {be16, be32, named, struct} from '../../../images/struct.ts';
import {ipBytes} from './address.ts';
import {ip6Bytes, isIp6} from './address6.ts';

export const dnsPort = 53;
const dnsCodes = {noerror: 0, formerr: 1, servfail: 2, nxdomain: 3, notimp: 4, refused: 5};
const recordTypes = {A: 1, NS: 2, CNAME: 5, SOA: 6, PTR: 12, MX: 15, TXT: 16, AAAA: 28, SRV: 33, ANY: 255};

export interface Dns {
  id: number;
  isResponse: boolean;
  opcode: number;
  recursionDesired: boolean;
  code: keyof typeof dnsCodes | number;
  /** Of the question, with no dot at the end. */
  name: string;
  type: keyof typeof recordTypes | number;
  /** The question's bytes, which a response repeats. */
  question: Buffer;
  answerCount: number;
}

export type DnsRecord = {name: string; ttl: number} & ({address: string} | {cname: string});

const type = named(be16, recordTypes);
const header = struct({id: be16, flags: be16, qdcount: be16, ancount: be16, nscount: be16, arcount: be16});
const questionTail = struct({type, class: be16});
/** Stands for a name that the message already has, by its offset (RFC 1035, 4.1.4). */
const pointer = struct({flagAndOffset: be16});
const recordTail = struct({type, class: be16, ttl: be32, length: be16});
const [QR, AA, RD, RA] = [0x8000, 0x0400, 0x0100, 0x0080];
const opcodeShift = 11;
const classInternet = 1;
const longestLabel = 63;
const longestName = 255;
const pointerFlag = 0xc000;
const codeNames = Object.keys(dnsCodes) as (keyof typeof dnsCodes)[];

/** Nothing unless it has exactly one question. The first name of a message has nothing to point back to. */
export function decodeDns(bytes: Buffer): Dns | undefined {
  if (bytes.length < header.size) return undefined;
  const {id, flags, qdcount, ancount} = header.read(bytes);
  if (qdcount !== 1) return undefined;
  const labels: string[] = [];
  let at = header.size;
  for (let length = bytes[at++]; length !== 0; length = bytes[at++]) {
    if (length === undefined || length > longestLabel || at + length - header.size >= longestName)
      return undefined;
    labels.push(bytes.toString('latin1', at, at + length));
    at += length;
  }
  if (at + questionTail.size > bytes.length) return undefined;
  return {
    id,
    isResponse: (flags & QR) !== 0,
    opcode: (flags >> opcodeShift) & 0xf,
    recursionDesired: (flags & RD) !== 0,
    code: codeNames[flags & 0xf] ?? flags & 0xf,
    name: labels.join('.'),
    type: questionTail.read(bytes, at).type,
    question: bytes.subarray(header.size, at + questionTail.size),
    answerCount: ancount,
  };
}

function nameBytes(name: string): Buffer {
  const labels = name.split('.').filter(label => label !== '');
  return Buffer.from(
    `${labels.map(label => String.fromCharCode(label.length) + label).join('')}\0`,
    'latin1',
  );
}

export function encodeDnsQuery(id: number, name: string, type: Dns['type']): Buffer {
  return header.encode(
    {id, flags: RD, qdcount: 1},
    nameBytes(name),
    questionTail.encode({type, class: classInternet}),
  );
}

function contentOf(record: DnsRecord): [type: Dns['type'], data: Uint8Array] {
  if ('cname' in record) return ['CNAME', nameBytes(record.cname)];
  return isIp6(record.address) ? ['AAAA', ip6Bytes(record.address)] : ['A', ipBytes(record.address)];
}

export function encodeDnsResponse(query: Dns, code: keyof typeof dnsCodes, records: DnsRecord[]): Buffer {
  const flags =
    QR | (query.opcode << opcodeShift) | AA | (query.recursionDesired ? RD : 0) | RA | dnsCodes[code];
  let message = header.encode({id: query.id, flags, qdcount: 1, ancount: records.length}, query.question);
  // edk2's ParseDnsResponse() gives up on an answer whose name is not a pointer, as real servers make them all.
  const offsets = new Map([[query.name, header.size]]);
  for (const record of records) {
    const [type, data] = contentOf(record);
    const offset = offsets.get(record.name);
    message = Buffer.concat([
      message,
      offset === undefined ? nameBytes(record.name) : pointer.encode({flagAndOffset: pointerFlag | offset}),
      recordTail.encode({type, class: classInternet, ttl: record.ttl, length: data.length}, data),
    ]);
    if ('cname' in record) offsets.set(record.cname, message.length - data.length);
  }
  return message;
}
