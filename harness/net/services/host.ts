// The lab's host, as one NIC sees it.
import type {Frame} from '../frame.ts';
import {isGroupMac} from '../packets/address.ts';
import type {IpEnds} from '../packets/ip.ts';
import type {TcpSocket} from '../tcp/socket.ts';
import {BootFiles} from './boot-files.ts';
import {Ip4Host} from './ip4-host.ts';
import {Ip6Host} from './ip6-host.ts';
import {Servers} from './servers.ts';
import type {Site} from './site.ts';

export class Host {
  readonly #bootFiles: BootFiles;
  readonly #servers: Servers;
  readonly #ip4: Ip4Host | undefined;
  readonly #ip6: Ip6Host;

  constructor(site: Site) {
    this.#bootFiles = new BootFiles(site.options);
    this.#servers = new Servers(site, this.#bootFiles);
    this.#ip4 = site.options.ipv4 === false ? undefined : new Ip4Host(site, this.#servers, this.#bootFiles);
    this.#ip6 = new Ip6Host(site, this.#servers, this.#bootFiles);
  }

  receive(frame: Frame): void {
    const {ethernet, ip6, defects} = frame;
    if (!ethernet || defects.length > 0 || isGroupMac(ethernet.source)) return;
    if (ip6) this.#ip6.receive(frame, ethernet, ip6);
    else this.#ip4?.receive(frame, ethernet);
  }

  connect(mac: string, ends: IpEnds, port: number): TcpSocket {
    return this.#servers.connect(mac, ends, port);
  }

  /** Forgets the guest's transfers and connections, and stops their timers. */
  reset(): void {
    this.#servers.reset();
    this.#bootFiles.hasFetched = false;
  }
}
