// The usbredir protocol, from the side that has the device (usb-redirection-protocol.md, version 0.7).
import type {Socket} from 'node:net';
import {bytes, struct, text, u8, u16, u32} from '../../images/struct.ts';
import type {Speed} from './description.ts';
import type {Setting} from './layout.ts';
import type {Outcome, Setup} from './transfer.ts';

const types = {
  hello: 0,
  deviceConnect: 1,
  deviceDisconnect: 2,
  reset: 3,
  interfaceInfo: 4,
  epInfo: 5,
  setConfiguration: 6,
  getConfiguration: 7,
  configurationStatus: 8,
  setAltSetting: 9,
  getAltSetting: 10,
  altSettingStatus: 11,
  startIsoStream: 12,
  isoStreamStatus: 14,
  startInterruptReceiving: 15,
  stopInterruptReceiving: 16,
  cancelDataPacket: 21,
  filterReject: 22,
  controlPacket: 100,
  bulkPacket: 101,
  interruptPacket: 103,
};
const statuses: Record<Outcome, number> = {ok: 0, cancelled: 1, error: 3, stall: 4, babble: 6};
const speeds: Record<Speed, number> = {low: 0, full: 1, high: 2, super: 3};
const endpointTypes = {control: 0, isochronous: 1, bulk: 2, interrupt: 3, none: 255};
// Device version, filter (to hear of a rejection), max packet size, 64-bit ids, 32-bit bulk length.
const capabilities = 0b111_0110;

const Header = struct({type: u32, length: u32, id: bytes(8)});
/** Only this message has a 32-bit id. */
const HelloHeader = struct({type: u32, length: u32, id: u32});
const Hello = struct({version: text(64), capabilities: u32});
const Connect = struct({
  speed: u8,
  class: u8,
  subclass: u8,
  protocol: u8,
  vendorId: u16,
  productId: u16,
  deviceVersion: u16,
});
const InterfaceInfo = struct({
  count: u32,
  number: bytes(32),
  class: bytes(32),
  subclass: bytes(32),
  protocol: bytes(32),
});
const EndpointInfo = struct({
  type: bytes(32),
  interval: bytes(32),
  interface: bytes(32),
  maxPacketSize: bytes(64),
});
const Control = struct({
  endpoint: u8,
  request: u8,
  requestType: u8,
  status: u8,
  value: u16,
  index: u16,
  length: u16,
});
const Bulk = struct({endpoint: u8, status: u8, length: u16, stream: u32, lengthHigh: u16});
const Interrupt = struct({endpoint: u8, status: u8, length: u16});

const none = Buffer.alloc(0);

/** A transfer that QEMU waits for. Each gets exactly one answer, also when it is cancelled. */
export interface Packet {
  /** The guest's address of the transfer, so it is used again. */
  id: string;
  type: 'control' | 'bulk' | 'interrupt';
  endpoint: number;
  length: number;
  /** What the guest sent. */
  data: Buffer;
  setup?: Setup;
  /** `data` is what goes to the guest or, for OUT, the part that the device took. */
  answer(outcome: Outcome, data: Buffer): void;
}

export interface RedirectListener {
  packet(packet: Packet): void;
  cancel(id: string): void;
  reset(): void;
  /** The guest has begun, or has ceased, to poll an interrupt IN endpoint. */
  polling(endpoint: number, isPolling: boolean): void;
  rejected(): void;
}

export class Redirect {
  readonly #socket: Socket;
  readonly #listener: RedirectListener;
  #unread: Buffer = none;

  constructor(socket: Socket, listener: RedirectListener) {
    this.#socket = socket;
    this.#listener = listener;
    // We do not wait for QEMU's hello: one that is started from a checkpoint sends none.
    socket.write(HelloHeader.encode({length: Hello.size}, Hello.encode({version: 'efirig', capabilities})));
    socket.on('data', (more: Buffer) => this.#read(more));
  }

  connect(speed: Speed, identity: Omit<Partial<ReturnType<typeof Connect.read>>, 'speed'>): void {
    this.#send(types.deviceConnect, undefined, Connect.encode({...identity, speed: speeds[speed]}));
  }

  disconnect(): void {
    this.#send(types.deviceDisconnect, undefined);
  }

  /** Tells QEMU which interfaces and endpoints there are now. */
  describe(settings: readonly Setting[]): void {
    const column = (field: 'number' | 'class' | 'subclass' | 'protocol'): Buffer =>
      Buffer.from(settings.map(each => each[field]));
    const interfaces = InterfaceInfo.encode({
      count: Math.min(settings.length, 32),
      number: column('number'),
      class: column('class'),
      subclass: column('subclass'),
      protocol: column('protocol'),
    });
    this.#send(types.interfaceInfo, undefined, interfaces);

    const message = Buffer.alloc(EndpointInfo.size);
    const info = EndpointInfo.read(message, 0);
    const indexOf = (address: number): number => ((address & 0x80) >> 3) | (address & 0x0f);
    info.type.fill(endpointTypes.none);
    for (const setting of settings) {
      for (const {address, type, interval, maxPacketSize} of setting.endpoints) {
        const index = indexOf(address);
        info.type[index] = endpointTypes[type];
        // QEMU throws out a device with an interval of 0, which a raw descriptor may have.
        info.interval[index] = interval || 1;
        info.interface[index] = setting.number;
        info.maxPacketSize.writeUInt16LE(maxPacketSize, index * 2);
      }
    }
    for (const address of [0x00, 0x80]) info.type[indexOf(address)] = endpointTypes.control;
    this.#send(types.epInfo, undefined, message);
  }

  /** QEMU keeps it until the guest polls. */
  pushInterrupt(endpoint: number, outcome: Outcome, data: Buffer): void {
    // What is queued together leaves in one write, so that a busy host cannot part a key's press from its release.
    this.#socket.cork();
    process.nextTick(() => this.#socket.uncork());
    this.#send(
      types.interruptPacket,
      undefined,
      Interrupt.encode({endpoint, status: statuses[outcome], length: data.length}),
      data,
    );
  }

  #send(type: number, id: Buffer | undefined, ...body: Buffer[]): void {
    const length = body.reduce((sum, piece) => sum + piece.length, 0);
    this.#socket.write(Header.encode({type, length, id}, ...body));
  }

  #read(more: Buffer): void {
    this.#unread = this.#unread.length === 0 ? more : Buffer.concat([this.#unread, more]);
    while (this.#unread.length >= Header.size) {
      const {type, length, id} = Header.read(this.#unread, 0);
      const start = type === types.hello ? HelloHeader.size : Header.size;
      if (this.#unread.length < start + length) return;
      const body = this.#unread.subarray(start, start + length);
      this.#unread = this.#unread.subarray(start + length);
      this.#handle(type, id, body);
    }
  }

  #handle(type: number, id: Buffer, body: Buffer): void {
    const [first = 0, second = 0] = body;
    const listener = this.#listener;
    const control = (setup: Setup, answer: Packet['answer'], data: Buffer = none): void =>
      listener.packet({
        id: id.toString('hex'),
        type: 'control',
        endpoint: setup.requestType & 0x80,
        length: setup.length,
        data,
        setup,
        answer,
      });
    // usbredir has a message type of its own for each of four standard requests. We turn those back into requests.
    const configuration: Packet['answer'] = (outcome, [value = first]) =>
      this.#send(types.configurationStatus, id, Buffer.of(statuses[outcome], value));
    const setting: Packet['answer'] = (outcome, [value = second]) =>
      this.#send(types.altSettingStatus, id, Buffer.of(statuses[outcome], first, value));

    if (type === types.setConfiguration)
      control({requestType: 0x00, request: 9, value: first, index: 0, length: 0}, configuration);
    else if (type === types.getConfiguration)
      control({requestType: 0x80, request: 8, value: 0, index: 0, length: 1}, configuration);
    else if (type === types.setAltSetting)
      control({requestType: 0x01, request: 11, value: second, index: first, length: 0}, setting);
    else if (type === types.getAltSetting)
      control({requestType: 0x81, request: 10, value: 0, index: first, length: 1}, setting);
    else if (type === types.controlPacket) {
      const {endpoint, status: _, ...setup} = Control.read(body, 0);
      const answer: Packet['answer'] = (outcome, data) =>
        this.#send(
          type,
          id,
          Control.encode({...setup, endpoint, status: statuses[outcome], length: data.length}),
          endpoint & 0x80 ? data : none,
        );
      control(setup, answer, body.subarray(Control.size));
    } else if (type === types.bulkPacket || type === types.interruptPacket)
      listener.packet(this.#dataPacket(type, id, body));
    else if (type === types.cancelDataPacket) listener.cancel(id.toString('hex'));
    else if (type === types.reset) listener.reset();
    else if (type === types.startInterruptReceiving) listener.polling(first, true);
    else if (type === types.stopInterruptReceiving) listener.polling(first, false);
    else if (type === types.startIsoStream)
      this.#send(types.isoStreamStatus, id, Buffer.of(statuses.stall, first));
    else if (type === types.filterReject) listener.rejected();
  }

  #dataPacket(type: number, id: Buffer, body: Buffer): Packet {
    const {endpoint, length} = Interrupt.read(body, 0);
    const common = {id: id.toString('hex'), endpoint};
    // QEMU has told the guest already that an interrupt OUT went well.
    if (type === types.interruptPacket)
      return {...common, type: 'interrupt', length, data: body.subarray(Interrupt.size), answer() {}};
    return {
      ...common,
      type: 'bulk',
      length: length + Bulk.read(body, 0).lengthHigh * 0x10000,
      data: body.subarray(Bulk.size),
      answer: (outcome, data) => {
        const header = Bulk.encode({
          endpoint,
          status: statuses[outcome],
          length: data.length & 0xffff,
          lengthHigh: data.length >>> 16,
        });
        this.#send(type, id, header, endpoint & 0x80 ? data : none);
      },
    };
  }
}
