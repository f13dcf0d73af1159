// The lab's TCP, as one NIC sees it: it gives each segment to its connection.
import {BoundedMap} from '../bounded-map.ts';
import type {OwnServers} from '../own-servers.ts';
import {encodeTcp, type Tcp, tcpHeaderSize} from '../packets/tcp.ts';
import type {Route} from '../services/route.ts';
import {type ConnectionOptions, resetFor, type Segment, TcpConnection} from './connection.ts';
import {type SocketEnds, TcpSocket} from './socket.ts';

interface ListenerOptions {
  /** These two are for the lab's servers. */
  listensOn(port: number): boolean;
  accept(connection: TcpConnection, route: Route, port: number): void;
  own: OwnServers;
  inTurn(task: () => void): void;
  isLossy(): boolean;
}

const mostConnections = 32;
// Close below the wrap, so that every download of some size takes the guest's arithmetic across it.
const firstSequence = 0xffff_0000;
const sequenceStep = 0x0100_0000;
const dynamicPorts = {first: 49_152, count: 16_384};

const endsOf = (route: Route, localPort: number, remotePort: number): SocketEnds => ({
  localAddress: route.source,
  localPort,
  remoteAddress: route.destination,
  remotePort,
});

const keyOf = (ends: SocketEnds): string =>
  `${ends.remoteAddress}:${ends.remotePort} ${ends.localAddress}:${ends.localPort}`;

function send(route: Route, {localPort, remotePort}: SocketEnds, segment: Segment): void {
  route.send(
    'tcp',
    encodeTcp(Object.assign(segment, {sourcePort: localPort, destinationPort: remotePort}), route),
  );
}

export class TcpListener {
  readonly #options: ListenerOptions;
  readonly #connections = new BoundedMap<string, TcpConnection>(mostConnections, each => each.destroy());
  #opened = 0;

  constructor(options: ListenerOptions) {
    this.#options = options;
  }

  receive(route: Route, tcp: Tcp): void {
    const {listensOn, own} = this.#options;
    const port = tcp.destinationPort;
    const ends = endsOf(route, port, tcp.sourcePort);
    const key = keyOf(ends);
    let connection = this.#connections.get(key);
    const isOpening = tcp.syn && !tcp.ack && !tcp.rst;
    if (isOpening && (listensOn(port) || own.hasTcp(port)) && !connection?.isOpenedBy(tcp)) {
      connection?.forget();
      connection = this.#answer(route, ends, tcp);
    }
    if (connection) {
      // Written again, so that the connection that is dropped first is the one that has been idle longest.
      this.#connections.set(key, connection);
      connection.receive(tcp);
    } else if (!tcp.rst) send(route, ends, resetFor(tcp));
  }

  /** A socket for a port of the guest's. It emits `connect` once the guest has answered its `sendSyn()`. */
  connect(route: Route, port: number): TcpSocket {
    const ends = endsOf(route, dynamicPorts.first + (this.#opened % dynamicPorts.count), port);
    const socket: TcpSocket = new TcpSocket(
      {...this.#settings(route, ends), onOpen: () => socket.emit('connect')},
      ends,
      error => this.#options.own.blame(`a listener of the connection to port ${port}`, error),
    );
    this.#connections.get(keyOf(ends))?.forget();
    this.#connections.set(keyOf(ends), socket);
    return socket;
  }

  forgetConnections(): void {
    for (const connection of this.#connections.values()) connection.forget();
    this.#connections.clear();
  }

  #answer(route: Route, ends: SocketEnds, syn: Tcp): TcpConnection {
    const {own, accept} = this.#options;
    const settings = {...this.#settings(route, ends), syn};
    if (own.hasTcp(ends.localPort)) {
      const socket: TcpSocket = new TcpSocket(
        {...settings, onOpen: () => void own.accept(socket)},
        ends,
        error => own.blame(`the server on TCP port ${ends.localPort}`, error),
      );
      return socket;
    }
    const connection: TcpConnection = new TcpConnection({
      ...settings,
      onOpen: () => accept(connection, route, ends.localPort),
    });
    return connection;
  }

  #settings(route: Route, ends: SocketEnds): Omit<ConnectionOptions, 'onOpen'> {
    const {inTurn, isLossy} = this.#options;
    return {
      initialSequence: (firstSequence + this.#opened++ * sequenceStep) >>> 0,
      mss: route.longestPayload - tcpHeaderSize,
      send: segment => send(route, ends, segment),
      inTurn,
      isLossy,
    };
  }
}
