// The DHCP server (RFC 2131, 4.3) and the proxy DHCP server (PXE 2.1, 2.2.3), as one NIC sees them.
import {proxyAddress, server} from '../address-plan.ts';
import {type Answer, changeOptions} from '../answers.ts';
import {broadcastIp, broadcastMac, ipBytes, zeroIp} from '../packets/address.ts';
import {
  addressOption,
  broadcastFlag,
  type Dhcp,
  dhcpOptions,
  dhcpPorts,
  encodeDhcp,
  longestFileField,
} from '../packets/dhcp.ts';
import type {Udp} from '../packets/udp.ts';
import type {Question} from '../request.ts';
import {type BootFiles, clientKind} from './boot-files.ts';
import type {Route} from './route.ts';
import type {Site} from './site.ts';

type Asked = Question<'dhcp'>;

const leaseSeconds = 24 * 60 * 60;
// iPXE's `no-pxedhcp` setting. Without it iPXE waits two seconds for a proxy DHCP server.
const noProxyDhcp = Buffer.of(176, 1, 1);

function userClassOf({options}: Dhcp): string | undefined {
  const value = options[dhcpOptions.userClass];
  // RFC 3004 puts a length before each class; iPXE sends the bare text.
  return (value && value[0] === value.length - 1 ? value.subarray(1) : value)?.toString();
}

function blankReply(request: Dhcp, type: Dhcp['type'], from: string): Dhcp {
  return {
    ...request,
    op: 'reply',
    type,
    secs: 0,
    ciaddr: type === 'ack' ? request.ciaddr : zeroIp,
    yiaddr: zeroIp,
    siaddr: zeroIp,
    sname: '',
    file: '',
    options: {[dhcpOptions.serverIdentifier]: ipBytes(from)},
  };
}

function encodeReply(reply: Dhcp, answer: Answer<'dhcp'>): Buffer {
  changeOptions(reply.options, answer.options);
  return encodeDhcp(reply);
}

export class DhcpServer {
  readonly #site: Site;
  readonly #bootFiles: BootFiles;
  /** The NIC's lease, unless the scenario has offered another address since. */
  #offered: string;

  constructor(site: Site, bootFiles: BootFiles) {
    this.#bootFiles = bootFiles;
    this.#site = site;
    this.#offered = site.lease;
  }

  /** A message to port 67 of `destination`, which may be a broadcast address. */
  receive(request: Dhcp, destination: string): void {
    const {dhcp, proxyDhcp} = this.#site.options;
    if (dhcp !== false && destination !== proxyAddress) this.#lease(request);
    if (proxyDhcp && request.type === 'discover' && destination !== server.address) {
      const payload = this.#proxyReply(request, 'offer');
      if (payload) this.#send(request, payload, proxyAddress, undefined);
    }
  }

  /** A message to the proxy's port 4011. */
  receiveBootRequest(request: Dhcp, route: Route, {sourcePort, destinationPort}: Udp): void {
    const payload =
      (request.type === 'request' || request.type === 'inform') && this.#proxyReply(request, 'ack');
    if (payload) route.sendUdp({sourcePort: destinationPort, destinationPort: sourcePort, payload});
  }

  #describe(message: Dhcp, to: string): Asked {
    const architecture = message.options[dhcpOptions.clientArchitecture];
    return {
      protocol: 'dhcp',
      nic: this.#site.nic,
      server: to,
      type: message.type,
      xid: message.xid,
      requestedAddress:
        addressOption(message, dhcpOptions.requestedAddress) ??
        (message.ciaddr === zeroIp ? undefined : message.ciaddr),
      vendorClass: message.options[dhcpOptions.vendorClass]?.toString(),
      userClass: userClassOf(message),
      architecture: architecture && architecture.length >= 2 ? architecture.readUInt16BE() : undefined,
    };
  }

  #ask(asked: Asked): Answer<'dhcp'> {
    this.#site.record(asked);
    return this.#site.answer('dhcp', asked);
  }

  #usualType(request: Dhcp, {type, requestedAddress}: Asked): Dhcp['type'] | undefined {
    if (type === 'discover') return 'offer';
    if (type === 'inform') return 'ack';
    const chosen = addressOption(request, dhcpOptions.serverIdentifier) ?? server.address;
    if (type !== 'request' || chosen !== server.address) return undefined;
    return requestedAddress === this.#offered ? 'ack' : 'nak';
  }

  #lease(request: Dhcp): void {
    const asked = this.#describe(request, server.address);
    const answer = this.#ask(asked);
    this.#offered = answer.address ?? (request.type === 'discover' ? this.#site.lease : this.#offered);
    const type = answer.type ?? this.#usualType(request, asked);
    if (type === undefined || answer.drop) return;
    const reply = blankReply(request, type, server.address);
    if (type !== 'nak') {
      this.#configure(reply, request);
      const isProxied = this.#site.options.proxyDhcp && answer.bootFile === undefined;
      if (!isProxied) this.#nameBootFile(reply, asked, answer);
    }
    // RFC 2131, 4.1.
    const hasAddress = request.ciaddr !== zeroIp;
    const broadcast = type === 'nak' || (!hasAddress && (request.flags & broadcastFlag) !== 0);
    const unicastIp = hasAddress ? request.ciaddr : this.#offered;
    this.#send(request, encodeReply(reply, answer), server.address, broadcast ? undefined : unicastIp);
  }

  #configure(reply: Dhcp, request: Dhcp): void {
    const {dns, proxyDhcp} = this.#site.options;
    const {options} = reply;
    options[dhcpOptions.subnetMask] = ipBytes(server.mask);
    options[dhcpOptions.router] = ipBytes(server.address);
    if (dns !== false) options[dhcpOptions.domainNameServer] = ipBytes(server.address);
    if (request.type !== 'inform') {
      reply.yiaddr = this.#offered;
      const seconds = Buffer.alloc(4);
      seconds.writeUInt32BE(leaseSeconds);
      options[dhcpOptions.leaseTime] = seconds;
    }
    if (request.options[dhcpOptions.ipxeEncapsulated] && !proxyDhcp)
      options[dhcpOptions.ipxeEncapsulated] = noProxyDhcp;
  }

  #nameBootFile(reply: Dhcp, asked: Asked, answer: Answer<'dhcp'>): void {
    const {options} = reply;
    // Also with no boot file: iPXE resolves a relative name against this server.
    reply.siaddr = answer.nextServer ?? asked.server;
    const file = answer.bootFile === undefined ? this.#bootFiles.nameFor(asked) : answer.bootFile;
    if (!file) return;
    // UEFI 2.10, "HTTP Boot": the class marks an offer as one for it. "PXEClient" is not sent likewise: it
    // would send a PXE client to port 4011 for what this reply already holds.
    if (clientKind(asked) === 'HTTPClient') options[dhcpOptions.vendorClass] = Buffer.from('HTTPClient');
    else options[dhcpOptions.tftpServerName] = Buffer.from(reply.siaddr);
    if (Buffer.byteLength(file) <= longestFileField) reply.file = file;
    else options[dhcpOptions.bootFileName] = Buffer.from(file);
  }

  #proxyReply(request: Dhcp, type: 'offer' | 'ack'): Buffer | undefined {
    const asked = this.#describe(request, proxyAddress);
    const kind = clientKind(asked);
    if (kind === undefined) return undefined;
    const answer = this.#ask(asked);
    if (answer.drop) return undefined;
    const reply = blankReply(request, answer.type ?? type, proxyAddress);
    reply.options[dhcpOptions.vendorClass] = Buffer.from(kind);
    const uuid = request.options[dhcpOptions.clientMachineIdentifier];
    if (uuid) reply.options[dhcpOptions.clientMachineIdentifier] = uuid.subarray(0, 17);
    // A PXE client comes to port 4011 for the file; HTTP boot has no such step.
    if (type === 'ack' || kind === 'HTTPClient' || answer.bootFile) this.#nameBootFile(reply, asked, answer);
    else reply.siaddr = answer.nextServer ?? proxyAddress;
    return encodeReply(reply, answer);
  }

  #send(request: Dhcp, payload: Buffer, source: string, unicastIp: string | undefined): void {
    this.#site.send({
      ethernet: {destination: unicastIp ? request.chaddr : broadcastMac},
      ip4: {source, destination: unicastIp ?? broadcastIp},
      udp: {sourcePort: dhcpPorts.server, destinationPort: dhcpPorts.client, payload},
    });
  }
}
