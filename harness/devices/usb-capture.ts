// Follows the capture that QEMU writes of a USB device: the only sign of what the guest has fetched.
import {EventEmitter} from 'node:events';
import {bytes, struct, text, u8, u32} from '../../images/struct.ts';
import {FollowedFile} from '../qemu/followed-file.ts';

export interface UsbEvent {
  phase: 'submitted' | 'completed';
  type: 'isochronous' | 'interrupt' | 'control' | 'bulk' | undefined;
  /** With its direction bit. */
  endpoint: number;
  /** Of the data, of which the capture may hold only the start. */
  length: number;
  setup: Buffer;
  data: Buffer;
}

// pcap's file and record headers, then Linux's usbmon packet (LINKTYPE_USB_LINUX_MMAPPED).
const fileHeaderSize = 24;
const Record = struct({timestamp: bytes(8), capturedLength: u32, originalLength: u32});
const Packet = struct({
  id: bytes(8),
  type: text(1),
  xferType: u8,
  endpoint: u8,
  addressAndTime: bytes(17),
  status: u32,
  length: u32,
  capturedLength: u32,
  setup: bytes(8),
  rest: bytes(16),
});
const transferTypes = ['isochronous', 'interrupt', 'control', 'bulk'] as const;

export class UsbCapture extends EventEmitter<{event: [UsbEvent]}> {
  readonly #file: FollowedFile;
  #toSkip = fileHeaderSize;
  #pending = Buffer.alloc(0);

  /** Makes the file, which QEMU then opens. */
  constructor(path: string) {
    super();
    this.#file = new FollowedFile(path, bytes => this.#take(bytes));
  }

  catchUp(): void {
    this.#file.catchUp();
  }

  #take(bytes: Buffer): void {
    this.#pending = Buffer.concat([this.#pending, bytes.subarray(this.#toSkip)]);
    this.#toSkip = Math.max(0, this.#toSkip - bytes.length);
    while (this.#pending.length >= Record.size) {
      const end = Record.size + Record.read(this.#pending, 0).capturedLength;
      if (this.#pending.length < end) break;
      const {type, xferType, endpoint, length, setup} = Packet.read(this.#pending, Record.size);
      const data = this.#pending.subarray(Record.size + Packet.size, end);
      this.#pending = this.#pending.subarray(end);
      this.emit('event', {
        phase: type === 'S' ? 'submitted' : 'completed',
        type: transferTypes[xferType],
        endpoint,
        length,
        setup,
        data,
      });
    }
  }

  close(): void {
    this.#file.close();
  }
}
