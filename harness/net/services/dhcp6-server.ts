// The DHCPv6 server (RFC 8415, 18.3), stateful and stateless, as one NIC sees it.
import {lease6For, server, server6} from '../address-plan.ts';
import {type Answer, changeOptions} from '../answers.ts';
import {macBytes} from '../packets/address.ts';
import {ip6Bytes} from '../packets/address6.ts';
import {
  associationIn,
  type Dhcp6,
  dhcp6Options,
  dhcp6Ports,
  encodeDhcp6,
  encodeLease,
  encodeRefusal,
  encodeStatus,
  encodeVendorClass,
  userClassIn,
  vendorClassIn,
} from '../packets/dhcp6.ts';
import type {Question} from '../request.ts';
import {type BootFiles, clientKind, inClientsForm} from './boot-files.ts';
import type {Route} from './route.ts';
import type {Site} from './site.ts';

type Asked = Question<'dhcp6'>;

const leaseSeconds = 24 * 60 * 60;
/** Section 11.4: a DUID of type 3, for Ethernet. */
const serverId = Buffer.concat([Buffer.of(0, 3, 0, 1), macBytes(server.mac)]);
const typesThatLease: readonly Dhcp6['type'][] = ['solicit', 'request', 'renew', 'rebind'];
const typesThatEnd: readonly Dhcp6['type'][] = ['release', 'decline'];
const typesAnswered = [...typesThatLease, ...typesThatEnd, 'confirm', 'information-request'];

export class Dhcp6Server {
  readonly #site: Site;
  readonly #bootFiles: BootFiles;
  /** The NIC's lease, unless the scenario has offered another address since. */
  #offered: string;

  constructor(site: Site, bootFiles: BootFiles) {
    this.#site = site;
    this.#bootFiles = bootFiles;
    this.#offered = lease6For(site.lease);
  }

  receive(request: Dhcp6, route: Route): void {
    if (!typesAnswered.includes(request.type)) return;
    const asked = this.#describe(request);
    this.#site.record(asked);
    const answer = this.#site.answer('dhcp6', asked);
    this.#offered =
      answer.address ?? (request.type === 'solicit' ? lease6For(this.#site.lease) : this.#offered);
    const chosen = request.options[dhcp6Options.serverId];
    if (answer.drop || chosen?.equals(serverId) === false) return;

    const clientId = request.options[dhcp6Options.clientId];
    const isRapid = request.type === 'solicit' && dhcp6Options.rapidCommit in request.options;
    const type = answer.type ?? (request.type === 'solicit' && !isRapid ? 'advertise' : 'reply');
    const options: Dhcp6['options'] = {
      ...(clientId && {[dhcp6Options.clientId]: clientId}),
      [dhcp6Options.serverId]: serverId,
      ...(isRapid && type === 'reply' && {[dhcp6Options.rapidCommit]: Buffer.alloc(0)}),
      ...this.#leaseOptions(request, asked, answer),
      ...(!typesThatEnd.includes(request.type) && this.#settings(asked, answer)),
    };
    changeOptions(options, answer.options);
    const payload = encodeDhcp6({type, xid: request.xid, options});
    route.sendUdp({sourcePort: dhcp6Ports.server, destinationPort: dhcp6Ports.client, payload});
  }

  #describe(message: Dhcp6): Asked {
    const architecture = message.options[dhcp6Options.clientArchitecture];
    return {
      protocol: 'dhcp6',
      nic: this.#site.nic,
      server: server6.address,
      type: message.type,
      xid: message.xid,
      requestedAddress: associationIn(message)?.address,
      vendorClass: vendorClassIn(message),
      userClass: userClassIn(message),
      architecture: architecture && architecture.length >= 2 ? architecture.readUInt16BE() : undefined,
    };
  }

  /** The address, or the status that stands in its place. */
  #leaseOptions(request: Dhcp6, {requestedAddress}: Asked, {status}: Answer<'dhcp6'>): Dhcp6['options'] {
    const iaid = typesThatLease.includes(request.type) ? associationIn(request)?.iaid : undefined;
    if (iaid !== undefined && status !== 'unspec-fail' && status !== 'use-multicast') {
      const isRefused = status !== undefined && status !== 'success';
      const value = isRefused ? encodeRefusal(iaid, status) : encodeLease(iaid, this.#offered, leaseSeconds);
      return {[dhcp6Options.iaNa]: value};
    }
    const confirmation = requestedAddress === this.#offered ? 'success' : 'not-on-link';
    const usual =
      request.type === 'confirm' ? confirmation : typesThatEnd.includes(request.type) && 'success';
    const code = status ?? usual;
    return code ? {[dhcp6Options.statusCode]: encodeStatus(code)} : {};
  }

  #settings(asked: Asked, {bootFile}: Answer<'dhcp6'>): Dhcp6['options'] {
    const url =
      bootFile === undefined ? this.#bootFiles.nameFor(asked) : bootFile && inClientsForm(bootFile, asked);
    return {
      ...(this.#site.options.dns !== false && {
        [dhcp6Options.dnsServers]: Buffer.from(ip6Bytes(server6.address)),
      }),
      ...(url && {[dhcp6Options.bootFileUrl]: Buffer.from(url)}),
      // As over IPv4, the class marks an offer as one for HTTP boot, and would send a PXE client to port 4011.
      ...(url &&
        clientKind(asked) === 'HTTPClient' && {[dhcp6Options.vendorClass]: encodeVendorClass('HTTPClient')}),
    };
  }
}
