// Holds one host's traffic in any capture against the wire oracle.

import {createReadStream} from 'node:fs';
import {pipeline} from 'node:stream';
import {createGunzip} from 'node:zlib';
import {InputError, messageOf} from '../../base/errors.ts';
import {CaptureDamage, type CapturedPacket, CaptureReader} from '../../net/capture-reader.ts';
import {FrameDecoder} from '../../net/frame.ts';
import {broadcastMac, macBytes, readMac} from '../../net/packets/address.ts';
import type {Defect} from '../../net/packets/defect.ts';
import type {Finding, Report} from '../finding.ts';
import type {Knowledge} from '../routing.ts';
import {WireOracle} from '../wire-oracle.ts';
import {asEthernet, cookedLinkTypes, ETHERNET} from './link-layer.ts';
import {MissingFragments} from './missing-fragments.ts';
import {Unexpected} from './unexpected.ts';

export interface CheckOptions extends Knowledge {
  mac: string;
}

export interface CheckSummary {
  frames: number;
  fromGuest: number;
  warnings: string[];
  /** The first case of each quirk. */
  quirks: Finding[];
}

const linkNames: Record<number, string> = {
  0: 'loopback',
  101: 'raw IP',
  105: '802.11',
  127: '802.11 radio',
  220: 'USB',
};
const [sourceAt, typeAt, tagSize, longestFrame] = [6, 12, 4, 0x10100];
// Ethernet's, and then ARP's, or IP's and ICMP's.
const headersSize4 = 42;
// Ethernet's, IPv6's, a fragment header and ICMPv6's.
const headersSize6 = 70;
const vlanTypes = [0x8100, 0x88a8, 0x9100];

function untagged(frame: Buffer): Buffer {
  let at = typeAt;
  while (at + tagSize + 2 <= frame.length && vlanTypes.includes(frame.readUInt16BE(at))) at += tagSize;
  return at === typeAt ? frame : Buffer.concat([frame.subarray(0, typeAt), frame.subarray(at)]);
}

class Check {
  fromGuest = 0;
  snapped = 0;
  /** For the message when the guest is not among them. */
  readonly senders = new Set<string>();
  readonly fragments: MissingFragments;
  readonly oracle: WireOracle;
  readonly #mac: Buffer;
  readonly #macText: string;
  readonly #decoder: FrameDecoder;
  readonly #unexpected: Unexpected;
  readonly #report: Report;
  /** Whether the capture has the destination of the frame that is being checked. */
  #hasDestination = true;

  constructor({mac, ...knowledge}: CheckOptions, report: Report) {
    const isMidSession = knowledge.isMidSession ?? false;
    this.#mac = macBytes(mac);
    this.#macText = mac;
    this.#decoder = new FrameDecoder(mac);
    this.oracle = new WireOracle(mac, knowledge, finding => {
      if (this.#hasDestination || finding.field !== 'ethernet.destination') report(finding);
    });
    this.#unexpected = new Unexpected(knowledge.lease?.address, isMidSession);
    this.fragments = new MissingFragments(isMidSession, report);
    this.#report = report;
  }

  take(packet: CapturedPacket): void {
    const {number, timeMs} = packet;
    this.fragments.advance(timeMs);
    // A frame with no destination may have reached the guest. Its IP address decides whether a reply is owed.
    const onEthernet = asEthernet(packet, this.#macText);
    if (onEthernet === undefined || onEthernet.bytes.length < typeAt) return;
    const {bytes, length, hasDestination} = onEthernet;
    this.#hasDestination = hasDestination;
    const isFromGuest = this.#mac.compare(bytes, sourceAt, typeAt) === 0;
    if (isFromGuest) this.fromGuest++;
    else if (this.fromGuest === 0 && this.senders.size < 8) this.senders.add(readMac(bytes, sourceAt));
    if (!isFromGuest && (bytes.readUInt8(0) & 1) === 0 && this.#mac.compare(bytes, 0, sourceAt) !== 0) return;

    const isSnapped = length > bytes.length;
    const whole = isSnapped ? Buffer.concat([bytes], Math.min(length, longestFrame)) : bytes;
    // What the snap length took cannot be summed. A host that captures what it sends sees it before its NIC has.
    const isExcused = ({rule, field, actual}: Defect): boolean =>
      rule === 'checksum' &&
      ((isSnapped && field !== 'ip4.checksum') ||
        (!isFromGuest && (field === 'udp.checksum' || field === 'tcp.checksum' || actual === '0x0000')));
    const frame = this.#decoder.decode(
      untagged(whole),
      isFromGuest ? 'from-guest' : 'to-guest',
      timeMs,
      isExcused,
    );
    frame.number = number;
    const {ethernet, arp} = frame;
    // An ARP reply names its destination itself, unless it is an announcement (RFC 5227, 3).
    if (!hasDestination && ethernet && arp?.operation === 'reply')
      ethernet.destination = arp.senderIp === arp.targetIp ? broadcastMac : arp.targetMac;
    const isIp6 = ethernet?.etherType === 'ip6';
    const headersSize = isIp6 ? headersSize6 : headersSize4;
    if (isFromGuest && (!isSnapped || bytes.length >= headersSize)) this.fragments.fromGuest(frame);
    if (isSnapped) {
      this.snapped++;
      const isCut = frame.defects.length > 0 || bytes.length < headersSize;
      // Neighbour discovery has what matters at its end.
      if (isIp6 && (isCut || frame.ndp)) {
        this.oracle.missFrame6();
        this.#unexpected.missFrame6();
        return;
      }
      // Its headers may be cut too, and what stands in for the rest is not the guest's.
      if (isCut) return;
      frame.dhcp = undefined;
      delete frame.dhcp6;
      const icmp = frame.icmp ?? frame.icmp6;
      if (icmp) icmp.payload = Buffer.alloc(icmp.payload.length);
    }
    this.oracle.feed(frame);
    if (frame.defects.length === 0) this.#unexpected.feed(frame, this.#report);
  }
}

function chunksOf(path: string): AsyncIterable<Buffer> {
  const file = createReadStream(path);
  // An error of either stream reaches whoever reads the last.
  return /\.gz$/i.test(path) ? pipeline(file, createGunzip(), () => {}) : file;
}

export async function checkCapture(
  path: string,
  options: CheckOptions,
  report: Report,
): Promise<CheckSummary> {
  const check = new Check(options, report);
  const reader = new CaptureReader(packet => check.take(packet));
  const warnings: string[] = [];
  try {
    for await (const chunk of chunksOf(path)) reader.push(chunk);
    reader.end();
  } catch (error) {
    const {code} = error as NodeJS.ErrnoException;
    if (error instanceof CaptureDamage || code === 'Z_BUF_ERROR')
      warnings.push(`${path} was checked up to frame ${reader.count} only: ${messageOf(error)}`);
    else if (error instanceof InputError || code !== undefined)
      throw new InputError(
        `Cannot check ${path}: ${code === 'ENOENT' ? 'there is no such file' : messageOf(error)}`,
      );
    else throw error;
  }
  check.fragments.end();
  const unread = [...reader.linkTypes].filter(type => type !== ETHERNET && !cookedLinkTypes.includes(type));
  const others = unread.map(type => `${type}${linkNames[type] ? ` (${linkNames[type]})` : ''}`);
  if (others.length > 0 && others.length === reader.linkTypes.size) {
    throw new InputError(
      `${path} has link type ${others.join(', ')}, not Ethernet; capture on the Ethernet interface itself`,
    );
  }
  if (cookedLinkTypes.some(type => reader.linkTypes.has(type))) {
    warnings.push(
      'a Linux cooked capture, as from "-i any", has no destination MAC addresses, so next-hop, arp-before-unicast and ndp-before-unicast were checked only on broadcasts',
    );
  }
  if (others.length > 0) warnings.push(`the frames of link type ${others.join(', ')} were passed over`);
  if (check.fromGuest === 0) {
    const senders = check.senders.size > 0 ? `; among its senders are ${[...check.senders].join(', ')}` : '';
    throw new InputError(
      `${options.mac} never appears as a sender in the ${reader.count} frames of ${path}${senders}`,
    );
  }
  if (check.snapped > 0)
    warnings.push(`${check.snapped} frames were cut by the snap length, so only their headers were checked`);
  return {
    frames: reader.count,
    fromGuest: check.fromGuest,
    warnings,
    quirks: [...check.oracle.quirks.values()],
  };
}
