// TFTP packets (RFC 1350, 5), with options (RFC 2347).
import {be16, named, struct} from '../../../images/struct.ts';

export const tftpPort = 69;
/** The lab's server gives each transfer a port, from this one up. */
export const firstTransferPort = 49_152;
export const tftpErrors = {
  notDefined: 0,
  fileNotFound: 1,
  accessViolation: 2,
  illegalOperation: 4,
  unknownTransferId: 5,
};

export type Tftp =
  | {opcode: 'rrq' | 'wrq'; path: string; mode: string; options: Record<string, string>}
  | {opcode: 'data'; block: number; payload: Buffer}
  | {opcode: 'ack'; block: number}
  | {opcode: 'error'; code: number; message: string}
  | {opcode: 'oack'; options: Record<string, string>};

const opcode = named(be16, {rrq: 1, wrq: 2, data: 3, ack: 4, error: 5, oack: 6});
const plain = struct({opcode});
const numbered = struct({opcode, number: be16});

/** The zero-terminated strings in `bytes`. */
function strings(bytes: Buffer): string[] {
  return bytes.toString().split('\0').slice(0, -1);
}

function terminated(...texts: string[]): Buffer {
  return Buffer.from(texts.map(text => `${text}\0`).join(''));
}

function pairs(texts: string[]): Record<string, string> {
  return Object.fromEntries(
    texts.flatMap((value, index) => (index % 2 ? [[texts[index - 1]?.toLowerCase(), value]] : [])),
  );
}

export function decodeTftp(bytes: Buffer): Tftp | undefined {
  if (bytes.length < numbered.size) return undefined;
  const {opcode, number} = numbered.read(bytes);
  switch (opcode) {
    case 'rrq':
    case 'wrq': {
      const [path = '', mode, ...options] = strings(bytes.subarray(plain.size));
      return mode === undefined
        ? undefined
        : {opcode, path, mode: mode.toLowerCase(), options: pairs(options)};
    }
    case 'data':
      return {opcode, block: number, payload: bytes.subarray(numbered.size)};
    case 'ack':
      return {opcode, block: number};
    case 'error':
      return {opcode, code: number, message: strings(bytes.subarray(numbered.size))[0] ?? ''};
    case 'oack':
      return {opcode, options: pairs(strings(bytes.subarray(plain.size)))};
    default:
      return undefined;
  }
}

export function encodeTftp(packet: Tftp): Buffer {
  switch (packet.opcode) {
    case 'rrq':
    case 'wrq':
      return plain.encode(
        packet,
        terminated(packet.path, packet.mode, ...Object.entries(packet.options).flat()),
      );
    case 'data':
      return numbered.encode({opcode: 'data', number: packet.block}, packet.payload);
    case 'ack':
      return numbered.encode({opcode: 'ack', number: packet.block});
    case 'error':
      return numbered.encode({opcode: 'error', number: packet.code}, terminated(packet.message));
    case 'oack':
      return plain.encode(packet, terminated(...Object.entries(packet.options).flat()));
  }
}
