// The read-only TFTP server (RFC 1350), as one NIC sees it.
import {BoundedMap} from '../bounded-map.ts';
import type {CheckedDescription} from '../description.ts';
import {decodeTftp, encodeTftp, type Tftp, tftpErrors, tftpPort} from '../packets/tftp.ts';
import type {Udp} from '../packets/udp.ts';
import type {NetworkRequest} from '../request.ts';
import type {OpenFile, ServedFiles} from './served-files.ts';
import {TftpTransfer} from './tftp-transfer.ts';

export interface Peer {
  mac: string;
  address: string;
}

interface TftpServerOptions {
  nic: string;
  files: ServedFiles;
  send: (description: CheckedDescription) => void;
  record: (request: NetworkRequest) => void;
}

type Request = Extract<Tftp, {path: string}>;
type Refusal = Extract<Tftp, {opcode: 'error'}>;

const mostTransfers = 32;
// The dynamic ports of RFC 6335.
const firstPort = 49_152;
const portCount = 0x1_0000 - firstPort;

function refusal(code: number, message: string): Refusal {
  return {opcode: 'error', code, message};
}

export class TftpServer {
  readonly #options: TftpServerOptions;
  /** By the client's address and port. */
  readonly #transfers = new BoundedMap<string, {port: number; transfer: TftpTransfer}>(
    mostTransfers,
    ({transfer}) => transfer.end(),
  );
  #started = 0;

  constructor(options: TftpServerOptions) {
    this.#options = options;
  }

  listensOn(port: number): boolean {
    return port === tftpPort || (port >= firstPort && port < firstPort + this.#started);
  }

  receive(peer: Peer, udp: Udp): void {
    const packet = decodeTftp(udp.payload);
    const client = `${peer.address}:${udp.sourcePort}`;
    const current = this.#transfers.get(client);
    const reply = (sourcePort: number, answer: Tftp): void =>
      this.#options.send({
        ethernet: {destination: peer.mac},
        ip4: {destination: peer.address},
        udp: {sourcePort, destinationPort: udp.sourcePort, payload: encodeTftp(answer)},
      });

    if (udp.destinationPort === tftpPort && packet && 'path' in packet) {
      current?.transfer.end();
      // A repeated request keeps its port, since the client holds on to the port of the first answer that it reads.
      const port = current?.port ?? firstPort + (this.#started++ % portCount);
      const file = this.#open(packet);
      if ('opcode' in file) reply(port, file);
      else {
        const transfer = new TftpTransfer(file, packet.options, answer => reply(port, answer));
        this.#transfers.set(client, {port, transfer});
        transfer.start();
      }
    } else if (packet?.opcode === 'error') {
      if (current?.port === udp.destinationPort) current.transfer.end();
    } else if (udp.destinationPort === tftpPort) {
      reply(tftpPort, refusal(tftpErrors.illegalOperation, 'Expected a read request'));
    } else if (current?.port !== udp.destinationPort) {
      reply(udp.destinationPort, refusal(tftpErrors.unknownTransferId, 'Unknown transfer ID'));
    } else if (packet?.opcode === 'ack') {
      // Written again, so that the transfer that is forgotten first is the one that has been idle longest.
      this.#transfers.set(client, current);
      current.transfer.acknowledge(packet.block);
    } else {
      current.transfer.end();
      reply(current.port, refusal(tftpErrors.illegalOperation, 'Expected an acknowledgement'));
    }
  }

  endTransfers(): void {
    for (const {transfer} of this.#transfers.values()) transfer.end();
    this.#transfers.clear();
  }

  #open(request: Request): OpenFile | Refusal {
    const result = this.#lookUp(request);
    const refused = 'opcode' in result && (result.code === tftpErrors.fileNotFound ? 'not-found' : 'refused');
    const {opcode, path, options} = request;
    const type = opcode === 'rrq' ? 'read' : 'write';
    this.#options.record({
      protocol: 'tftp',
      nic: this.#options.nic,
      type,
      path,
      options,
      outcome: refused || 'accepted',
    });
    return result;
  }

  #lookUp({opcode, mode, path}: Request): OpenFile | Refusal {
    if (opcode === 'wrq') return refusal(tftpErrors.accessViolation, 'The server is read-only');
    if (mode !== 'octet') return refusal(tftpErrors.illegalOperation, 'Only octet mode is supported');
    try {
      return this.#options.files.open(path) ?? refusal(tftpErrors.fileNotFound, 'File not found');
    } catch {
      return refusal(tftpErrors.notDefined, 'The host cannot read the file');
    }
  }
}
