// The servers on UDP and TCP, as one NIC sees them. They are the same for both families.
import type {Frame} from '../frame.ts';
import {dnsPort} from '../packets/dns.ts';
import type {IpEnds} from '../packets/ip.ts';
import {TcpListener} from '../tcp/listener.ts';
import type {TcpSocket} from '../tcp/socket.ts';
import {httpsPort, TlsServer} from '../tls/tls-server.ts';
import type {BootFiles} from './boot-files.ts';
import {answerDns} from './dns-server.ts';
import {HttpServer, httpPorts} from './http-server.ts';
import {Route} from './route.ts';
import type {Site} from './site.ts';
import {TftpServer} from './tftp-server.ts';

export class Servers {
  readonly #site: Site;
  readonly #tftp: TftpServer;
  readonly #tcp: TcpListener;

  constructor(site: Site, bootFiles: BootFiles) {
    this.#site = site;
    const fileSite: Site = {
      ...site,
      record: request => {
        bootFiles.hasFetched = true;
        site.record(request);
      },
    };
    this.#tftp = new TftpServer(fileSite);
    const http = new HttpServer(fileSite);
    const tls = site.authority && site.options.tls !== false && new TlsServer(site, site.authority);
    this.#tcp = new TcpListener({
      own: site.own,
      listensOn: port =>
        port === httpsPort ? Boolean(tls) : site.options.http !== false && httpPorts.includes(port),
      accept: (connection, {source}, port) => {
        if (tls && port === httpsPort)
          tls.accept(connection, source, (stream, serverName) =>
            http.accept(stream, source, {secure: true, serverName}),
          );
        else http.accept(connection, source);
      },
      inTurn: site.inTurn,
      isLossy: site.isLossy,
    });
  }

  /** Gives `false` for a UDP datagram whose port no server has. TCP makes its own refusals. */
  receive({tcp, udp, dns}: Frame, route: Route): boolean {
    const {options} = this.#site;
    if (tcp) this.#tcp.receive(route, tcp);
    if (!udp || this.#site.own.receiveUdp(route, udp)) return true;
    if (udp.destinationPort === dnsPort && options.dns !== false) {
      if (dns && !dns.isResponse) answerDns(this.#site, route, dns, udp.sourcePort);
    } else if (options.tftp !== false && this.#tftp.listensOn(udp.destinationPort))
      this.#tftp.receive(route, udp);
    else return false;
    return true;
  }

  connect(mac: string, ends: IpEnds, port: number): TcpSocket {
    return this.#tcp.connect(new Route(this.#site, mac, ends), port);
  }

  /** Forgets the guest's transfers and connections, and stops their timers. */
  reset(): void {
    this.#tftp.endTransfers();
    this.#tcp.forgetConnections();
  }
}
