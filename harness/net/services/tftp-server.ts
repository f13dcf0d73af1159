// The read-only TFTP server (RFC 1350), as one NIC sees it.

import type {Answer} from '../answers.ts';
import {BoundedMap} from '../bounded-map.ts';
import {decodeTftp, encodeTftp, firstTransferPort, type Tftp, tftpErrors, tftpPort} from '../packets/tftp.ts';
import type {Udp} from '../packets/udp.ts';
import type {Outcome} from '../request.ts';
import type {Route} from './route.ts';
import type {OpenFile} from './served-files.ts';
import type {Site} from './site.ts';
import {type Cut, TftpTransfer} from './tftp-transfer.ts';

type Request = Extract<Tftp, {path: string}>;
type Refusal = Extract<Tftp, {opcode: 'error'}>;

const mostTransfers = 32;
// The dynamic ports of RFC 6335.
const portCount = 0x1_0000 - firstTransferPort;

function refusal(code: number, message: string): Refusal {
  return {opcode: 'error', code, message};
}

function cutOf({cutAfter, error, message = ''}: Answer<'tftp'>): Cut | undefined {
  return cutAfter === undefined
    ? undefined
    : {after: cutAfter, last: error === undefined ? undefined : refusal(error, message)};
}

export class TftpServer {
  readonly #site: Site;
  /** By the client's address and port. */
  readonly #transfers = new BoundedMap<string, {port: number; transfer: TftpTransfer}>(
    mostTransfers,
    ({transfer}) => transfer.end(),
  );
  #started = 0;

  constructor(site: Site) {
    this.#site = site;
  }

  listensOn(port: number): boolean {
    return port === tftpPort || (port >= firstTransferPort && port < firstTransferPort + this.#started);
  }

  receive(route: Route, udp: Udp): void {
    const packet = decodeTftp(udp.payload);
    const client = `${route.destination}:${udp.sourcePort}`;
    const current = this.#transfers.get(client);
    const reply = (sourcePort: number, answer: Tftp): void =>
      route.sendUdp({sourcePort, destinationPort: udp.sourcePort, payload: encodeTftp(answer)});

    if (udp.destinationPort === tftpPort && packet && 'path' in packet) {
      current?.transfer.end();
      // A repeated request keeps its port, since the client holds on to the port of the first answer that it reads.
      const port = current?.port ?? firstTransferPort + (this.#started++ % portCount);
      const {answer, file} = this.#open(packet, route);
      if (!file) return;
      if ('opcode' in file) reply(port, file);
      else {
        const options = answer.ignoreOptions ? {} : packet.options;
        const transfer = new TftpTransfer(file, options, each => reply(port, each), cutOf(answer));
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

  #open(
    request: Request,
    {source: server}: Route,
  ): {answer: Answer<'tftp'>; file: OpenFile | Refusal | undefined} {
    const {opcode, path, options} = request;
    const type = opcode === 'rrq' ? 'read' : 'write';
    const question = {protocol: 'tftp', nic: this.#site.nic, server, type, path, options} as const;
    const answer = this.#site.answer('tftp', question);
    const file = answer.drop ? undefined : this.#lookUp(request, answer);
    const refused =
      file && 'opcode' in file && (file.code === tftpErrors.fileNotFound ? 'not-found' : 'refused');
    const outcome: Outcome = file ? refused || 'accepted' : 'dropped';
    this.#site.record({...question, outcome});
    return {answer, file};
  }

  #lookUp({opcode, mode, path}: Request, answer: Answer<'tftp'>): OpenFile | Refusal {
    if (answer.error !== undefined && answer.cutAfter === undefined)
      return refusal(answer.error, answer.message ?? '');
    if (opcode === 'wrq') return refusal(tftpErrors.accessViolation, 'The server is read-only');
    if (mode !== 'octet') return refusal(tftpErrors.illegalOperation, 'Only octet mode is supported');
    try {
      return this.#site.files.openFor(path, answer) ?? refusal(tftpErrors.fileNotFound, 'File not found');
    } catch {
      return refusal(tftpErrors.notDefined, 'The host cannot read the file');
    }
  }
}
