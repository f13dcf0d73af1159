// Enough of ARP (RFC 826) and ICMP echo (RFC 792) to be the guest at 192.0.2.100.
import assert from 'node:assert/strict';
import type {Host} from './host.ts';

const [guestIp, labIp] = [Buffer.of(192, 0, 2, 100), Buffer.of(192, 0, 2, 1)];
const hex = (text: string): Buffer => Buffer.from(text.replaceAll(' ', ''), 'hex');
/** Of Ethernet, IPv4 and ICMP together. */
export const echoHeaders = 42;

function withChecksum(bytes: Buffer, at: number): Buffer {
  const sum = bytes.reduce((total, byte, index) => total + (index % 2 ? byte : byte << 8), 0);
  bytes.writeUInt16BE(0xffff - (sum % 0xffff), at);
  return bytes;
}

async function exchange(host: Host, ...parts: Buffer[]): Promise<Buffer> {
  await host.send(Buffer.concat(parts));
  const [reply, ...others] = await host.receive();
  assert.ok(reply && others.length === 0, 'one frame comes back');
  assert.deepEqual(reply.subarray(0, 6), host.mac);
  return reply;
}

/** Gives the lab's MAC address. */
export async function resolveLab(host: Host): Promise<Buffer> {
  const arp = [hex('0001 0800 06 04 0001'), host.mac, guestIp, Buffer.alloc(6), labIp];
  const reply = await exchange(host, Buffer.alloc(6, 0xff), host.mac, hex('0806'), ...arp);
  assert.deepEqual([reply.readUInt16BE(20), reply.subarray(28, 32)], [2, labIp], 'an ARP reply from the lab');
  return reply.subarray(22, 28);
}

/** The request and the reply are frames of `length` bytes. */
export async function pingLab(host: Host, labMac: Buffer, length: number): Promise<void> {
  const data = Buffer.from(Array.from({length: length - echoHeaders}, (_, index) => (index + length) % 251));
  const icmp = withChecksum(Buffer.concat([hex('08 00 0000 0001 0001'), data]), 2);
  const ip = Buffer.concat([hex('45 00 0000 0000 0000 40 01 0000'), guestIp, labIp]);
  ip.writeUInt16BE(ip.length + icmp.length, 2);
  const reply = await exchange(host, labMac, host.mac, hex('0800'), withChecksum(ip, 10), icmp);
  assert.deepEqual(reply.subarray(echoHeaders), data, `the echo of a frame of ${length} bytes`);
}
