// TCP segments (RFC 9293, 3.1), with the window scale option (RFC 7323, 2).
import {be16, be32, struct, u8} from '../../../images/struct.ts';
import {checksum, verifyChecksum} from './checksum.ts';
import {type Defect, lengthFits} from './defect.ts';
import {type IpEnds, payloadLengthField, pseudoHeader} from './ip.ts';

export interface Tcp {
  sourcePort: number;
  destinationPort: number;
  sequence: number;
  acknowledgement: number;
  fin: boolean;
  syn: boolean;
  rst: boolean;
  psh: boolean;
  ack: boolean;
  /** As on the wire, not scaled. */
  window: number;
  checksum: number;
  mss?: number | undefined;
  windowScale?: number | undefined;
  payload: Buffer;
}

export type TcpDraft = Pick<Tcp, 'sourcePort' | 'destinationPort' | 'sequence'> & Partial<Tcp>;

const header = struct({
  sourcePort: be16,
  destinationPort: be16,
  sequence: be32,
  acknowledgement: be32,
  dataOffset: u8,
  flags: u8,
  window: be16,
  checksum: be16,
  urgentPointer: be16,
});
const [FIN, SYN, RST, PSH, ACK] = [0x01, 0x02, 0x04, 0x08, 0x10];
const optionKinds = {end: 0, noOperation: 1, mss: 2, windowScale: 3};
const wordSize = 4;
export const tcpHeaderSize = header.size;
const empty = Buffer.alloc(0);

function readOptions(bytes: Buffer, tcp: Tcp): void {
  for (let at = 0; at < bytes.length && bytes[at] !== optionKinds.end; ) {
    if (bytes[at] === optionKinds.noOperation) {
      at++;
      continue;
    }
    const length = bytes[at + 1] ?? 0;
    if (length < 2 || at + length > bytes.length) return;
    if (bytes[at] === optionKinds.mss && length === 4) tcp.mss = bytes.readUInt16BE(at + 2);
    if (bytes[at] === optionKinds.windowScale && length === 3) tcp.windowScale = bytes[at + 2];
    at += length;
  }
}

export function decodeTcp(bytes: Buffer, ends: IpEnds, defects: Defect[]): Tcp | undefined {
  if (!lengthFits(defects, payloadLengthField(ends), bytes.length, header.size)) return undefined;
  const fields = header.read(bytes);
  const {flags} = fields;
  const headerLength = (fields.dataOffset >> 4) * wordSize;
  if (!lengthFits(defects, 'tcp.headerLength', headerLength, header.size, bytes.length)) return undefined;
  verifyChecksum(defects, 'tcp.checksum', fields.checksum, pseudoHeader(ends, 'tcp', bytes.length), bytes);
  const tcp: Tcp = {
    sourcePort: fields.sourcePort,
    destinationPort: fields.destinationPort,
    sequence: fields.sequence,
    acknowledgement: fields.acknowledgement,
    fin: (flags & FIN) !== 0,
    syn: (flags & SYN) !== 0,
    rst: (flags & RST) !== 0,
    psh: (flags & PSH) !== 0,
    ack: (flags & ACK) !== 0,
    window: fields.window,
    checksum: fields.checksum,
    payload: bytes.subarray(headerLength),
  };
  if (tcp.syn) readOptions(bytes.subarray(header.size, headerLength), tcp);
  return tcp;
}

export function encodeTcp(tcp: TcpDraft, ends: IpEnds): Buffer {
  const {mss, windowScale} = tcp;
  const options: number[] = [];
  if (mss !== undefined) options.push(optionKinds.mss, 4, mss >> 8, mss & 0xff);
  if (windowScale !== undefined)
    options.push(optionKinds.noOperation, optionKinds.windowScale, 3, windowScale);
  const bytes = header.encode(
    {
      sourcePort: tcp.sourcePort,
      destinationPort: tcp.destinationPort,
      sequence: tcp.sequence,
      acknowledgement: tcp.acknowledgement ?? 0,
      dataOffset: ((header.size + options.length) / wordSize) << 4,
      flags:
        (tcp.fin ? FIN : 0) |
        (tcp.syn ? SYN : 0) |
        (tcp.rst ? RST : 0) |
        (tcp.psh ? PSH : 0) |
        (tcp.ack ? ACK : 0),
      window: tcp.window ?? 0,
    },
    options.length > 0 ? Buffer.from(options) : empty,
    tcp.payload ?? empty,
  );
  const sum = tcp.checksum ?? checksum(pseudoHeader(ends, 'tcp', bytes.length), bytes);
  bytes.writeUInt16BE(sum, header.offsetOf('checksum'));
  return bytes;
}
