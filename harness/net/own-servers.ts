// The servers that a scenario has put on the lab's ports. They belong to the network, and so serve every NIC.
import type {Duplex} from 'node:stream';
import {InputError} from '../base/errors.ts';
import {longestTransportPayload} from './field-schemas.ts';
import type {NetworkOptions} from './options.ts';
import {dhcpPorts} from './packets/dhcp.ts';
import {dhcp6Ports} from './packets/dhcp6.ts';
import {dnsPort} from './packets/dns.ts';
import type {IpEnds} from './packets/ip.ts';
import {firstTransferPort, tftpPort} from './packets/tftp.ts';
import type {Udp, UdpDraft} from './packets/udp.ts';
import type {SocketEnds} from './tcp/socket.ts';

/** A TCP connection with a guest. `end()` closes the lab's half, and `destroy()` resets it. */
export interface GuestSocket extends Duplex, SocketEnds {
  readonly remoteFamily: 'IPv4' | 'IPv6';
  resetAndDestroy(): this;
}

/** A UDP datagram from a guest. */
export interface Datagram extends SocketEnds {
  readonly payload: Buffer;
  /** Sends a datagram back, at any time and any number of times. */
  reply(payload: Uint8Array | string): void;
}

export interface Listener {
  /** Frees the port. Connections that are open go on. */
  close(): void;
}

type WayBack = IpEnds & {sendUdp(udp: UdpDraft): void};
type Transport = 'TCP' | 'UDP';
type Handlers<Given> = Map<number, (given: Given) => unknown>;

/** The option whose server has this port. */
function ownerOf(transport: Transport, port: number, options: NetworkOptions): string | undefined {
  const {ipv4 = true, ipv6, http, dns, tftp, dhcp, dhcp6, proxyDhcp} = options;
  const owners =
    transport === 'TCP'
      ? {
          http: http !== false && (port === 80 || port === 8080),
          https: options.https && port === 443,
        }
      : {
          dns: dns !== false && port === dnsPort,
          tftp: tftp !== false && (port === tftpPort || port >= firstTransferPort),
          dhcp: ipv4 && dhcp !== false && port === dhcpPorts.server,
          dhcp6: ipv6 && dhcp6 !== false && port === dhcp6Ports.server,
          proxyDhcp: proxyDhcp && (port === dhcpPorts.server || port === dhcpPorts.proxy),
        };
  return Object.entries(owners).find(([, hasIt]) => hasIt)?.[0];
}

/** Whether a reader or writer was only told that its connection has gone. */
function isHangUp(error: unknown): boolean {
  const code = error instanceof Error && 'code' in error ? error.code : undefined;
  return code === 'ECONNRESET' || code === 'ERR_STREAM_PREMATURE_CLOSE';
}

export class OwnServers {
  /** Ends the scenario as the user's fault. `culprit` names the function that threw. */
  readonly blame: (culprit: string, error: unknown) => void;
  readonly #options: NetworkOptions;
  readonly #tcp: Handlers<GuestSocket> = new Map();
  readonly #udp: Handlers<Datagram> = new Map();

  constructor(options: NetworkOptions, blame: OwnServers['blame']) {
    this.#options = options;
    this.blame = blame;
  }

  listenTcp(port: number, handler: (socket: GuestSocket) => unknown): Listener {
    return this.#listen('network.listen()', 'TCP', this.#tcp, port, handler);
  }

  listenUdp(port: number, handler: (datagram: Datagram) => unknown): Listener {
    return this.#listen('network.listenUdp()', 'UDP', this.#udp, port, handler);
  }

  hasTcp(port: number): boolean {
    return this.#tcp.has(port);
  }

  async accept(socket: GuestSocket): Promise<void> {
    // The port may have been closed during the handshake.
    const handler = this.#tcp.get(socket.localPort) ?? (() => socket.destroy());
    try {
      await handler(socket);
    } catch (error) {
      if (!(socket.destroyed && isHangUp(error)))
        this.blame(`the server on TCP port ${socket.localPort}`, error);
      socket.destroy();
    }
  }

  /** Gives `false` if nobody listens on the datagram's port. */
  receiveUdp(route: WayBack, {sourcePort, destinationPort, payload}: Udp): boolean {
    const handler = this.#udp.get(destinationPort);
    if (!handler) return false;
    const datagram: Datagram = {
      payload: Buffer.from(payload),
      localAddress: route.source,
      localPort: destinationPort,
      remoteAddress: route.destination,
      remotePort: sourcePort,
      reply(given) {
        const bytes = Buffer.from(given);
        if (bytes.length > longestTransportPayload)
          throw new InputError(
            `reply(): a datagram has up to ${longestTransportPayload} bytes, not ${bytes.length}`,
          );
        route.sendUdp({sourcePort: destinationPort, destinationPort: sourcePort, payload: bytes});
      },
    };
    const serve = async (): Promise<unknown> => handler(datagram);
    serve().catch(error => this.blame(`the server on UDP port ${destinationPort}`, error));
    return true;
  }

  #listen<Given>(
    call: string,
    transport: Transport,
    handlers: Handlers<Given>,
    port: number,
    handler: (given: Given) => unknown,
  ): Listener {
    const refusal = (reason: string): InputError => new InputError(`${call}: ${reason}`);
    if (!Number.isInteger(port) || port < 1 || port > 0xffff)
      throw refusal(`expected a port from 1 to 65535, not ${JSON.stringify(port)}`);
    if (typeof handler !== 'function') throw refusal('expected a function after the port');
    if (this.#options.silent) throw refusal('a silent network has no host; remove "silent"');
    const owner = ownerOf(transport, port, this.#options);
    if (owner)
      throw refusal(`the lab's own server has ${transport} port ${port}; give network() "${owner}: false"`);
    if (handlers.has(port)) throw refusal(`${transport} port ${port} already has a server; close that first`);
    // A function of its own, so that a second close() cannot remove a later server with the same handler.
    const entry = (given: Given): unknown => handler(given);
    handlers.set(port, entry);
    return {
      close() {
        if (handlers.get(port) === entry) handlers.delete(port);
      },
    };
  }
}
