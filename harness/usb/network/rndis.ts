// Remote NDIS over USB: commands and their answers pass through the control pipe.
import {u32} from '../../../images/struct.ts';
import {macBytes} from '../../net/packets/address.ts';
import {mtu} from '../../net/packets/ethernet.ts';
import type {Port} from '../behaviour.ts';
import type {ControlRequest, UsbAnswer} from '../transfer.ts';
import {Adapter, type AdapterOptions, bitsPerSecond, mostQueued} from './adapter.ts';
import {type ClassRequest, describeAdapter, functional, words} from './cdc.ts';
import {longestFrame} from './framing.ts';
import {type FilterBits, mostGroups} from './packet-filter.ts';
import {
  COMPLETION,
  dataOf,
  InitializeCompletion,
  longestMessage,
  message,
  messageTypes,
  OidRequest,
  packetMessage,
  QueryCompletion,
  Request,
  rndisFraming,
  statuses,
} from './rndis-messages.ts';

export const rndisDescription = describeAdapter({
  product: 'RNDIS adapter',
  productId: 1,
  // A modem of the Abstract Control Model, with a vendor's protocol and no capabilities.
  control: {subclass: 0x02, protocol: 0xff},
  functionals: [functional('callManagement', Buffer.of(0, 1)), functional('acm', Buffer.of(0))],
  rests: false,
});

const filterBits: FilterBits = {
  directed: 1,
  multicast: 2,
  'all-multicast': 4,
  broadcast: 8,
  promiscuous: 0x20,
};
const RESPONSE_AVAILABLE = words(1, 0);
const CONNECTIONLESS = 1;

/** Those that an 802.3 device must have, without the prefixes OID_GEN and OID_802_3. */
const oids = {
  SUPPORTED_LIST: 0x0001_0101,
  HARDWARE_STATUS: 0x0001_0102,
  MEDIA_SUPPORTED: 0x0001_0103,
  MEDIA_IN_USE: 0x0001_0104,
  MAXIMUM_FRAME_SIZE: 0x0001_0106,
  LINK_SPEED: 0x0001_0107,
  TRANSMIT_BLOCK_SIZE: 0x0001_010a,
  RECEIVE_BLOCK_SIZE: 0x0001_010b,
  VENDOR_ID: 0x0001_010c,
  VENDOR_DESCRIPTION: 0x0001_010d,
  CURRENT_PACKET_FILTER: 0x0001_010e,
  MAXIMUM_TOTAL_SIZE: 0x0001_0111,
  MEDIA_CONNECT_STATUS: 0x0001_0114,
  PHYSICAL_MEDIUM: 0x0001_0202,
  XMIT_OK: 0x0002_0101,
  RCV_OK: 0x0002_0102,
  XMIT_ERROR: 0x0002_0103,
  RCV_ERROR: 0x0002_0104,
  RCV_NO_BUFFER: 0x0002_0105,
  PERMANENT_ADDRESS: 0x0101_0101,
  CURRENT_ADDRESS: 0x0101_0102,
  MULTICAST_LIST: 0x0101_0103,
  MAXIMUM_LIST_SIZE: 0x0101_0104,
  RCV_ERROR_ALIGNMENT: 0x0102_0101,
  XMIT_ONE_COLLISION: 0x0102_0102,
  XMIT_MORE_COLLISIONS: 0x0102_0103,
};
type Oid = keyof typeof oids;

export class Rndis extends Adapter {
  #responses: Buffer[] = [];
  #isInitialized = false;

  constructor(port: Port, type: string, options: AdapterOptions) {
    super(port, type, options, rndisFraming);
  }

  protected override restart(): void {
    super.restart();
    this.#responses = [];
    this.#isInitialized = false;
  }

  protected wrap(queue: Buffer[]): {unit: Buffer; needsEnd: boolean} {
    return {unit: packetMessage(queue.shift() ?? Buffer.alloc(0)), needsEnd: true};
  }

  protected onClassRequest(name: ClassRequest, {data}: ControlRequest): UsbAnswer {
    // With nothing to say the device sends one zero byte, and does not stall.
    if (name === 'GET_ENCAPSULATED_RESPONSE') return this.#responses.shift() ?? Buffer.of(0);
    return name === 'SEND_ENCAPSULATED_COMMAND' && this.#obey(data) ? 'ok' : 'stall';
  }

  protected announceLink(): void {
    const status = this.isLinkUp ? statuses.MEDIA_CONNECT : statuses.MEDIA_DISCONNECT;
    if (this.#isInitialized) this.#respond(messageTypes.INDICATE_STATUS, words(status, 0, 0));
  }

  /** False for what is no command. As in QEMU, a query may come before INITIALIZE; edk2 reads the address so. */
  #obey(command: Buffer): boolean {
    if (command.length < Request.size) return false;
    const {type, length, id} = Request.read(command, 0);
    if (length > command.length) return false;
    const complete = (...parts: Buffer[]): void => this.#respond(COMPLETION + type, ...parts);
    switch (type) {
      case messageTypes.INITIALIZE:
        this.restart();
        this.#isInitialized = true;
        complete(
          InitializeCompletion.encode({
            id,
            majorVersion: 1,
            deviceFlags: CONNECTIONLESS,
            maxPacketsPerTransfer: 1,
            maxTransferSize: longestMessage,
          }),
        );
        return true;
      case messageTypes.HALT:
        this.restart();
        return true;
      case messageTypes.RESET: {
        const wasInitialized = this.#isInitialized;
        this.restart();
        this.#isInitialized = wasInitialized;
        // AddressingReset: the host must set the filter and the multicast list again.
        complete(words(statuses.SUCCESS, 1));
        return true;
      }
      case messageTypes.KEEPALIVE:
        complete(words(id, statuses.SUCCESS));
        return true;
      case messageTypes.QUERY:
      case messageTypes.SET: {
        if (length < OidRequest.size) return false;
        const request = OidRequest.read(command, 0);
        const oid = (Object.keys(oids) as Oid[]).find(name => oids[name] === request.oid);
        if (type === messageTypes.SET) complete(words(id, this.#set(oid, dataOf(command, request))));
        else if (oid === undefined) complete(QueryCompletion.encode({id, status: statuses.NOT_SUPPORTED}));
        else {
          const value = this.#values()[oid];
          const data = typeof value === 'number' ? words(value) : value;
          complete(
            QueryCompletion.encode({id, dataLength: data.length, dataOffset: QueryCompletion.size}),
            data,
          );
        }
        return true;
      }
      default:
        return false;
    }
  }

  #set(oid: Oid | undefined, data: Buffer | undefined): number {
    if (oid === 'MULTICAST_LIST')
      return data && this.filter.setGroups(data) ? statuses.SUCCESS : statuses.INVALID_DATA;
    if (oid !== 'CURRENT_PACKET_FILTER') return statuses.NOT_SUPPORTED;
    if (data?.length !== u32.size) return statuses.INVALID_DATA;
    this.filter.setMask(u32.read(data, 0), filterBits);
    return statuses.SUCCESS;
  }

  #values(): Record<Oid, number | Buffer> {
    const {filter, statistics} = this;
    // Zero is "ready", "802.3", "connected" and "unspecified".
    return {
      SUPPORTED_LIST: words(...Object.values(oids)),
      HARDWARE_STATUS: 0,
      MEDIA_SUPPORTED: 0,
      MEDIA_IN_USE: 0,
      MAXIMUM_FRAME_SIZE: mtu,
      LINK_SPEED: bitsPerSecond / 100,
      TRANSMIT_BLOCK_SIZE: longestFrame,
      RECEIVE_BLOCK_SIZE: longestFrame,
      // A vendor that has no code from the IEEE.
      VENDOR_ID: 0xff_ffff,
      VENDOR_DESCRIPTION: Buffer.from('efirig\0'),
      CURRENT_PACKET_FILTER: filter.mask(filterBits),
      MAXIMUM_TOTAL_SIZE: longestMessage,
      MEDIA_CONNECT_STATUS: Number(!this.isLinkUp),
      PHYSICAL_MEDIUM: 0,
      XMIT_OK: statistics.transmitted,
      RCV_OK: statistics.received,
      XMIT_ERROR: statistics.transmitErrors,
      RCV_ERROR: statistics.receiveErrors,
      RCV_NO_BUFFER: statistics.noBuffer,
      PERMANENT_ADDRESS: macBytes(this.mac),
      CURRENT_ADDRESS: macBytes(filter.address),
      MULTICAST_LIST: filter.groups,
      MAXIMUM_LIST_SIZE: mostGroups,
      RCV_ERROR_ALIGNMENT: 0,
      XMIT_ONE_COLLISION: 0,
      XMIT_MORE_COLLISIONS: 0,
    };
  }

  #respond(type: number, ...parts: Buffer[]): void {
    if (this.#responses.push(message(type, ...parts)) > mostQueued) this.#responses.shift();
    this.notify(RESPONSE_AVAILABLE, 'RESPONSE_AVAILABLE');
  }
}
