// The DHCP server (RFC 2131, 4.3). A NIC's lease is fixed, so there is no state to keep.
import {server} from '../address-plan.ts';
import type {CheckedDescription} from '../description.ts';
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
import type {NetworkRequest} from '../request.ts';

export interface BootFiles {
  bootFile?: string | undefined;
  ipxeBootFile?: string | undefined;
}

const leaseSeconds = 24 * 60 * 60;
// iPXE's `no-pxedhcp` setting. Without it iPXE waits two seconds for a proxy DHCP server.
const noProxyDhcp = Buffer.of(176, 1, 1);

function userClassOf({options}: Dhcp): string | undefined {
  const value = options[dhcpOptions.userClass];
  // RFC 3004 puts a length before each class; iPXE sends the bare text.
  return (value && value[0] === value.length - 1 ? value.subarray(1) : value)?.toString();
}

export function describeDhcpRequest(message: Dhcp, nic: string): NetworkRequest {
  const architecture = message.options[dhcpOptions.clientArchitecture];
  return {
    protocol: 'dhcp',
    nic,
    type: message.type,
    vendorClass: message.options[dhcpOptions.vendorClass]?.toString(),
    userClass: userClassOf(message),
    architecture: architecture && architecture.length >= 2 ? architecture.readUInt16BE() : undefined,
  };
}

function replyType(message: Dhcp, lease: string): Dhcp['type'] | undefined {
  if (message.type === 'discover') return 'offer';
  if (message.type === 'inform') return 'ack';
  if (message.type !== 'request') return undefined;
  const chosen = addressOption(message, dhcpOptions.serverIdentifier) ?? server.address;
  if (chosen !== server.address) return undefined;
  return (addressOption(message, dhcpOptions.requestedAddress) ?? message.ciaddr) === lease ? 'ack' : 'nak';
}

function configure(reply: Dhcp, request: Dhcp, lease: string, {bootFile, ipxeBootFile}: BootFiles): void {
  const {options} = reply;
  options[dhcpOptions.subnetMask] = ipBytes(server.mask);
  options[dhcpOptions.router] = ipBytes(server.address);
  if (request.type !== 'inform') {
    reply.yiaddr = lease;
    const seconds = Buffer.alloc(4);
    seconds.writeUInt32BE(leaseSeconds);
    options[dhcpOptions.leaseTime] = seconds;
  }
  if (request.options[dhcpOptions.ipxeEncapsulated]) options[dhcpOptions.ipxeEncapsulated] = noProxyDhcp;
  // Also with no boot file: iPXE resolves a relative name against this server.
  reply.siaddr = server.address;
  const file = (userClassOf(request) === 'iPXE' ? ipxeBootFile : undefined) ?? bootFile;
  if (file === undefined) return;
  // No "PXEClient" vendor class: it would send a PXE client to port 4011 for what this reply already holds.
  options[dhcpOptions.tftpServerName] = Buffer.from(server.address);
  if (Buffer.byteLength(file) <= longestFileField) reply.file = file;
  else options[dhcpOptions.bootFileName] = Buffer.from(file);
}

/** The answer to a client's message, if it gets one. */
export function answerDhcp(
  request: Dhcp,
  lease: string,
  bootFiles: BootFiles,
): CheckedDescription | undefined {
  const type = replyType(request, lease);
  if (type === undefined) return undefined;
  const reply: Dhcp = {
    ...request,
    op: 'reply',
    type,
    secs: 0,
    ciaddr: type === 'ack' ? request.ciaddr : zeroIp,
    yiaddr: zeroIp,
    siaddr: zeroIp,
    sname: '',
    file: '',
    options: {[dhcpOptions.serverIdentifier]: ipBytes(server.address)},
  };
  if (type !== 'nak') configure(reply, request, lease, bootFiles);
  // RFC 2131, 4.1.
  const hasAddress = request.ciaddr !== zeroIp;
  const broadcast = type === 'nak' || (!hasAddress && (request.flags & broadcastFlag) !== 0);
  const unicastIp = hasAddress ? request.ciaddr : lease;
  return {
    ethernet: {destination: broadcast ? broadcastMac : request.chaddr},
    ip4: {destination: broadcast ? broadcastIp : unicastIp},
    udp: {sourcePort: dhcpPorts.server, destinationPort: dhcpPorts.client, payload: encodeDhcp(reply)},
  };
}
