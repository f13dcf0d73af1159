// Follows the capture that QEMU writes of a USB device: the only sign of what the guest has fetched.
import {EventEmitter} from 'node:events';
import {bytes, struct, text, u8, u32} from '../../images/struct.ts';
import {CaptureReader} from '../net/capture-reader.ts';
import {FollowedFile} from '../qemu/followed-file.ts';

export interface UsbEvent {
  phase: 'submitted' | 'completed';
  /** Since 1970. */
  timeMs: number;
  type: 'isochronous' | 'interrupt' | 'control' | 'bulk' | undefined;
  /** With its direction bit. */
  endpoint: number;
  hasFailed: boolean;
  /** Of the data, of which the capture may hold only the start. */
  length: number;
  setup: Buffer;
  data: Buffer;
}

// Linux's usbmon packet (LINKTYPE_USB_LINUX_MMAPPED).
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

/** Takes a capture in pieces of any size. */
export function usbCaptureReader(onEvent: (event: UsbEvent) => void): CaptureReader {
  return new CaptureReader(({bytes: packet, timeMs}) => {
    const {type, xferType, endpoint, status, length, setup} = Packet.read(packet);
    onEvent({
      phase: type === 'S' ? 'submitted' : 'completed',
      timeMs,
      type: transferTypes[xferType],
      endpoint,
      hasFailed: status !== 0,
      length,
      setup,
      data: packet.subarray(Packet.size),
    });
  });
}

export class UsbCapture extends EventEmitter<{event: [UsbEvent]}> {
  readonly #file: FollowedFile;

  /** Makes the file, which QEMU then opens. */
  constructor(path: string) {
    super();
    const decoder = usbCaptureReader(event => this.emit('event', event));
    this.#file = new FollowedFile(path, bytes => decoder.push(bytes));
  }

  catchUp(): void {
    this.#file.catchUp();
  }

  close(): void {
    this.#file.close();
  }
}
