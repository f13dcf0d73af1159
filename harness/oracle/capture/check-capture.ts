// Holds one host's traffic in any capture against the wire oracle.

import {createReadStream} from 'node:fs';
import {pipeline} from 'node:stream';
import {createGunzip} from 'node:zlib';
import {InputError, messageOf} from '../../errors.ts';
import {CaptureDamage, type CapturedPacket, CaptureReader} from '../../net/capture-reader.ts';
import {FrameDecoder} from '../../net/frame.ts';
import {macBytes, readMac} from '../../net/packets/address.ts';
import type {Defect} from '../../net/packets/defect.ts';
import type {Report} from '../finding.ts';
import type {Knowledge} from '../routing.ts';
import {WireOracle} from '../wire-oracle.ts';
import {Unexpected} from './unexpected.ts';

export interface CheckOptions extends Knowledge {
  mac: string;
}

export interface CheckSummary {
  frames: number;
  fromGuest: number;
  warnings: string[];
}

const ETHERNET = 1;
const linkNames: Record<number, string> = {
  0: 'loopback',
  101: 'raw IP',
  105: '802.11',
  113: 'Linux cooked, as from "-i any"',
  127: '802.11 radio',
  220: 'USB',
  276: 'Linux cooked, as from "-i any"',
};
const [sourceAt, typeAt, tagSize, longestFrame] = [6, 12, 4, 0x10100];
// Ethernet's, and then ARP's, or IP's and ICMP's.
const headersSize = 42;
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
  readonly #mac: Buffer;
  readonly #decoder: FrameDecoder;
  readonly #oracle: WireOracle;
  readonly #unexpected: Unexpected;
  readonly #report: Report;

  constructor({mac, ...knowledge}: CheckOptions, report: Report) {
    this.#mac = macBytes(mac);
    this.#decoder = new FrameDecoder(mac);
    this.#oracle = new WireOracle(mac, knowledge, report);
    this.#unexpected = new Unexpected(knowledge.lease?.address, knowledge.isMidSession ?? false);
    this.#report = report;
  }

  take({number, linkType, timeMs, bytes, length}: CapturedPacket): void {
    if (linkType !== ETHERNET || bytes.length < typeAt) return;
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
    if (isSnapped) {
      this.snapped++;
      // Its headers may be cut too, and what stands in for the rest is not the guest's.
      if (frame.defects.length > 0 || bytes.length < headersSize) return;
      frame.dhcp = undefined;
      if (frame.icmp) frame.icmp.payload = Buffer.alloc(frame.icmp.payload.length);
    }
    this.#oracle.feed(frame);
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
  const others = [...reader.linkTypes]
    .filter(type => type !== ETHERNET)
    .map(type => `${type}${linkNames[type] ? ` (${linkNames[type]})` : ''}`);
  if (others.length > 0 && !reader.linkTypes.has(ETHERNET)) {
    throw new InputError(
      `${path} has link type ${others.join(', ')}, not Ethernet; capture on the Ethernet interface itself`,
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
  return {frames: reader.count, fromGuest: check.fromGuest, warnings};
}
