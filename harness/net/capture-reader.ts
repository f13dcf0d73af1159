// Reads pcap and pcapng (draft-ietf-opsawg-pcap and -pcapng) in either byte order, a piece at a time.
import {InputError} from '../base/errors.ts';

export interface CapturedPacket {
  /** As Wireshark counts. */
  number: number;
  linkType: number;
  timeMs: number;
  bytes: Buffer;
  /** More than `bytes` holds if the snap length cut it. */
  length: number;
}

interface Interface {
  linkType: number;
  snapLength: number;
  msPerTick: number;
}

const pcapMagics = new Map([
  [0xa1b2_c3d4, 1e-3],
  [0xa1b2_3c4d, 1e-6],
]);
const pcap = {headerSize: 24, linkType: 20, recordSize: 16};
const blocks = {section: 0x0a0d_0d0a, interface: 1, obsolete: 2, simple: 3, enhanced: 6};
// Wireshark gives a number to journal entries and custom blocks too.
const otherRecords = [9, 0xbad, 0x4000_0bad];
const byteOrderMagic = 0x1a2b_3c4d;
const if_tsresol = 9;
const [shortestBlock, longestRecord] = [12, 16 * 2 ** 20];

/** The rest of the file cannot be read. */
export class CaptureDamage extends Error {}

export class CaptureReader {
  /** Of every interface so far. */
  readonly linkTypes = new Set<number>();
  count = 0;
  readonly #onPacket: (packet: CapturedPacket) => void;
  #unread: Buffer = Buffer.alloc(0);
  #offset = 0;
  #format: 'pcap' | 'pcapng' | undefined;
  #isBigEndian = false;
  #interfaces: Interface[] = [];
  #timeMs = 0;

  constructor(onPacket: (packet: CapturedPacket) => void) {
    this.#onPacket = onPacket;
  }

  push(more: Buffer): void {
    let bytes = this.#unread.length === 0 ? more : Buffer.concat([this.#unread, more]);
    for (let used = this.#next(bytes); used > 0; used = this.#next(bytes)) {
      bytes = bytes.subarray(used);
      this.#offset += used;
    }
    this.#unread = bytes;
  }

  end(): void {
    if (this.#offset === 0)
      throw new InputError(`it is no pcap or pcapng capture: it has only ${this.#unread.length} bytes`);
    if (this.#unread.length > 0)
      throw new CaptureDamage(`it is cut off in the record at offset ${this.#offset}`);
  }

  /** Reads one header, record or block, and gives its size; 0 if it is not all there. */
  #next(bytes: Buffer): number {
    if (bytes.length < shortestBlock) return 0;
    if (this.#format === undefined && bytes.readUInt32LE(0) === blocks.section) this.#format = 'pcapng';
    if (this.#format === undefined) return this.#pcapHeader(bytes);
    return this.#format === 'pcap' ? this.#pcapRecord(bytes) : this.#block(bytes);
  }

  #u32(bytes: Buffer, at: number): number {
    return this.#isBigEndian ? bytes.readUInt32BE(at) : bytes.readUInt32LE(at);
  }

  #u16(bytes: Buffer, at: number): number {
    return this.#isBigEndian ? bytes.readUInt16BE(at) : bytes.readUInt16LE(at);
  }

  #damage(fault: string): CaptureDamage {
    return new CaptureDamage(`the record at offset ${this.#offset} is damaged (${fault})`);
  }

  #pcapHeader(bytes: Buffer): number {
    this.#isBigEndian = pcapMagics.has(bytes.readUInt32BE(0));
    const msPerTick = pcapMagics.get(this.#u32(bytes, 0));
    if (msPerTick === undefined)
      throw new InputError(`it is no pcap or pcapng capture: it starts with ${bytes.toString('hex', 0, 4)}`);
    if (bytes.length < pcap.headerSize) return 0;
    this.#format = 'pcap';
    // The upper bits say whether frames end in a check sequence, which is padding to us.
    this.#addInterface({linkType: this.#u32(bytes, pcap.linkType) & 0xffff, snapLength: 0, msPerTick});
    return pcap.headerSize;
  }

  #pcapRecord(bytes: Buffer): number {
    if (bytes.length < pcap.recordSize) return 0;
    const [seconds = 0, ticks = 0, captured = 0, length = 0] = [0, 4, 8, 12].map(at => this.#u32(bytes, at));
    if (captured > longestRecord) throw this.#damage(`it claims ${captured} bytes`);
    if (bytes.length < pcap.recordSize + captured) return 0;
    const {linkType, msPerTick} = this.#interface(0);
    this.#emit(
      linkType,
      seconds * 1000 + ticks * msPerTick,
      bytes.subarray(pcap.recordSize, pcap.recordSize + captured),
      length,
    );
    return pcap.recordSize + captured;
  }

  #block(bytes: Buffer): number {
    const isSection = bytes.readUInt32LE(0) === blocks.section;
    if (isSection) this.#isBigEndian = bytes.readUInt32BE(8) === byteOrderMagic;
    if (isSection && this.#u32(bytes, 8) !== byteOrderMagic) {
      throw this.#offset === 0
        ? new InputError('it is no pcap or pcapng capture: its byte order mark is wrong')
        : this.#damage('byte order');
    }
    const [type, size] = [this.#u32(bytes, 0), this.#u32(bytes, 4)];
    if (size < shortestBlock || size % 4 !== 0 || size > longestRecord)
      throw this.#damage(`it claims ${size} bytes`);
    if (bytes.length < size) return 0;
    if (this.#u32(bytes, size - 4) !== size) throw this.#damage('its two lengths differ');
    const body = bytes.subarray(8, size - 4);
    if (isSection) this.#interfaces = [];
    else if (type === blocks.interface) this.#interfaceBlock(body);
    else if (type === blocks.enhanced || type === blocks.obsolete)
      this.#packetBlock(body, type === blocks.obsolete);
    else if (type === blocks.simple && body.length >= 4) {
      const {linkType, snapLength} = this.#interface(0);
      const length = this.#u32(body, 0);
      this.#emit(
        linkType,
        this.#timeMs,
        body.subarray(4, 4 + Math.min(length, snapLength || length)),
        length,
      );
    } else if (otherRecords.includes(type)) this.count++;
    return size;
  }

  #interfaceBlock(body: Buffer): void {
    if (body.length < 8) throw this.#damage('it is too short for an interface');
    let msPerTick = 1e-3;
    for (let at = 8; at + 4 < body.length; at += 4 + Math.ceil(this.#u16(body, at + 2) / 4) * 4) {
      const resolution = body.readUInt8(at + 4);
      if (this.#u16(body, at) === if_tsresol)
        msPerTick = 1000 * (resolution & 0x80 ? 2 : 10) ** -(resolution & 0x7f);
    }
    this.#addInterface({linkType: this.#u16(body, 0), snapLength: this.#u32(body, 4), msPerTick});
  }

  #packetBlock(body: Buffer, isObsolete: boolean): void {
    const start = 20;
    if (body.length < start || start + this.#u32(body, 12) > body.length)
      throw this.#damage('its packet is longer than it');
    const {linkType, msPerTick} = this.#interface(isObsolete ? this.#u16(body, 0) : this.#u32(body, 0));
    const ticks = this.#u32(body, 4) * 2 ** 32 + this.#u32(body, 8);
    this.#emit(
      linkType,
      ticks * msPerTick,
      body.subarray(start, start + this.#u32(body, 12)),
      this.#u32(body, 16),
    );
  }

  #addInterface(added: Interface): void {
    this.#interfaces.push(added);
    this.linkTypes.add(added.linkType);
  }

  #interface(id: number): Interface {
    const found = this.#interfaces[id];
    if (found === undefined) throw this.#damage(`it names interface ${id}, which is not described`);
    return found;
  }

  #emit(linkType: number, timeMs: number, bytes: Buffer, length: number): void {
    this.#timeMs = timeMs;
    this.#onPacket({number: ++this.count, linkType, timeMs, bytes, length});
  }
}
