// The lab's TCP, as one NIC sees it. It accepts connections and opens none.
import {BoundedMap} from '../bounded-map.ts';
import {encodeTcp, type Tcp, tcpHeaderSize} from '../packets/tcp.ts';
import type {Route} from '../services/route.ts';
import {resetFor, type Segment, TcpConnection} from './connection.ts';

interface ListenerOptions {
  listensOn(port: number): boolean;
  accept(connection: TcpConnection, route: Route): void;
  inTurn(task: () => void): void;
  isLossy(): boolean;
}

const mostConnections = 32;
// Close below the wrap, so that every download of some size takes the guest's arithmetic across it.
const firstSequence = 0xffff_0000;
const sequenceStep = 0x0100_0000;

export class TcpListener {
  readonly #options: ListenerOptions;
  readonly #connections = new BoundedMap<string, TcpConnection>(mostConnections, each => each.destroy());
  #opened = 0;

  constructor(options: ListenerOptions) {
    this.#options = options;
  }

  receive(route: Route, tcp: Tcp): void {
    const {listensOn, accept, inTurn, isLossy} = this.#options;
    const {sourcePort, destinationPort} = tcp;
    const send = (segment: Segment): void =>
      route.send(
        'tcp',
        encodeTcp(Object.assign(segment, {sourcePort: destinationPort, destinationPort: sourcePort}), route),
      );
    const key = `${route.destination}:${sourcePort} ${route.source}:${destinationPort}`;
    let connection = this.#connections.get(key);
    if (tcp.syn && !tcp.ack && !tcp.rst && listensOn(destinationPort) && !connection?.isOpenedBy(tcp)) {
      connection?.forget();
      const fresh: TcpConnection = new TcpConnection({
        syn: tcp,
        initialSequence: (firstSequence + this.#opened++ * sequenceStep) >>> 0,
        mss: route.longestPayload - tcpHeaderSize,
        send,
        inTurn,
        isLossy,
        onOpen: () => accept(fresh, route),
      });
      connection = fresh;
    }
    if (connection) {
      // Written again, so that the connection that is dropped first is the one that has been idle longest.
      this.#connections.set(key, connection);
      connection.receive(tcp);
    } else if (!tcp.rst) send(resetFor(tcp));
  }

  forgetConnections(): void {
    for (const connection of this.#connections.values()) connection.forget();
    this.#connections.clear();
  }
}
