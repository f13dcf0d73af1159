// The Ethernet Control Model (CDC ECM 1.2): one bare frame a transfer.
import {struct, u8, u16, u32} from '../../../images/struct.ts';
import type {Port} from '../behaviour.ts';
import {stringDescriptor} from '../descriptors.ts';
import {standardName} from '../device-state.ts';
import {descriptorTypes} from '../layout.ts';
import type {ControlRequest, UsbAnswer} from '../transfer.ts';
import {Adapter, type AdapterOptions, bitsPerSecond} from './adapter.ts';
import {
  type ClassRequest,
  CS_INTERFACE,
  describeAdapter,
  functional,
  notification,
  subtypes,
  words,
} from './cdc.ts';
import {type Framing, longestFrame} from './framing.ts';
import {type FilterBits, macSize, mostGroups} from './packet-filter.ts';

/** 6.2.4. */
const filterBits: FilterBits = {
  promiscuous: 1,
  'all-multicast': 2,
  directed: 4,
  broadcast: 8,
  multicast: 0x10,
};
const [NETWORK_CONNECTION, CONNECTION_SPEED_CHANGE] = [0x00, 0x2a];

/** The Ethernet Networking Functional Descriptor. */
const Ethernet = struct({macString: u8, statistics: u32, maxSegmentSize: u16, groups: u16, powerFilters: u8});
export const ethernetFunctional = functional(
  'ethernet',
  Ethernet.encode({macString: 0x10, statistics: 0b1_1111, maxSegmentSize: longestFrame, groups: mostGroups}),
);

export const ecmDescription = describeAdapter({
  product: 'CDC-ECM adapter',
  productId: 2,
  control: {subclass: 0x06},
  functionals: [ethernetFunctional],
  rests: true,
});

export const ecmFraming: Framing = {longest: longestFrame, unwrap: unit => [unit]};

export class Ecm extends Adapter {
  constructor(port: Port, type: string, options: AdapterOptions, framing = ecmFraming) {
    const {packetFilter = ['directed', 'broadcast', 'all-multicast']} = options;
    super(port, type, {...options, packetFilter}, framing);
  }

  override onControl(request: ControlRequest): UsbAnswer | undefined {
    return this.#macString(request) ?? super.onControl(request);
  }

  onSelect(): void {
    // The data interface's first setting resets the function.
    if (this.endpoint('bulk') === undefined) this.restart();
    this.announceLink();
  }

  protected wrap(queue: Buffer[]): {unit: Buffer; needsEnd: boolean} {
    return {unit: queue.shift() ?? Buffer.alloc(0), needsEnd: true};
  }

  protected onClassRequest(name: ClassRequest, {value, data}: ControlRequest): UsbAnswer {
    switch (name) {
      case 'SET_ETHERNET_PACKET_FILTER':
        this.filter.setMask(value, filterBits);
        return 'ok';
      case 'SET_ETHERNET_MULTICAST_FILTERS':
        return data.length === value * macSize && this.filter.setGroups(data) ? 'ok' : 'stall';
      case 'GET_ETHERNET_STATISTIC': {
        const count = Object.values(this.statistics)[value - 1];
        return count === undefined ? 'stall' : words(count);
      }
      default:
        return 'stall';
    }
  }

  protected announceLink(): void {
    const address = this.endpoint('interrupt')?.address;
    const control = this.port.state?.settings.find(({endpoints}) =>
      endpoints.some(each => each.address === address),
    );
    if (address === undefined || control === undefined) return;
    // A guest that is not listening needs only the latest state.
    if (!this.port.isPolled(address)) this.port.flush(address);
    this.notify(
      notification(NETWORK_CONNECTION, Number(this.isLinkUp), control.number),
      'NETWORK_CONNECTION',
    );
    if (!this.isLinkUp) return;
    const speeds = words(bitsPerSecond, bitsPerSecond);
    this.notify(notification(CONNECTION_SPEED_CHANGE, 0, control.number, speeds), 'CONNECTION_SPEED_CHANGE');
  }

  /** Not among the fixed strings, since the address is chosen when the adapter joins a machine. */
  #macString(request: ControlRequest): Buffer | undefined {
    const [type, index] = [request.value >> 8, request.value & 0xff];
    const descriptors = this.port.state?.descriptors;
    if (standardName(request) !== 'GET_DESCRIPTOR' || type !== descriptorTypes.string) return undefined;
    const start = Buffer.of(ethernetFunctional.length, CS_INTERFACE, subtypes.ethernet, index);
    const isMac = descriptors?.configurations.some(({bytes}) => bytes.includes(start));
    if (!isMac || descriptors?.find(type, index, undefined) !== undefined) return undefined;
    return stringDescriptor(this.mac.replaceAll(':', '').toUpperCase());
  }
}
