// What the three classes share: the cable to the lab, the filter, and the bulk pipes.
import type {Site} from '../../devices/device.ts';
import {joinNetwork, type Link, type NicOptions} from '../../devices/nic.ts';
import {zeroMac} from '../../net/packets/address.ts';
import type {Behaviour, Port} from '../behaviour.ts';
import {standardName} from '../device-state.ts';
import type {Endpoint} from '../layout.ts';
import type {ControlRequest, Setup, UsbAnswer, UsbTransfer} from '../transfer.ts';
import {type ClassRequest, classRequestOf} from './cdc.ts';
import {type Framing, longestFrame, Reassembly, Segmentation, shortestFrame} from './framing.ts';
import {PacketFilter, type PacketType} from './packet-filter.ts';

export interface AdapterOptions extends NicOptions {
  /** What the adapter lets through until the driver sets a filter. */
  packetFilter?: readonly PacketType[] | undefined;
}

export const mostQueued = 256;
export const bitsPerSecond = 100_000_000;

export abstract class Adapter implements Behaviour {
  filter = new PacketFilter(zeroMac, []);
  isLinkUp: boolean;
  /** In the order of both CDC's selectors and NDIS's identifiers. The guest transmits, and receives. */
  readonly statistics = {transmitted: 0, received: 0, transmitErrors: 0, receiveErrors: 0, noBuffer: 0};
  protected readonly port: Port;
  readonly #type: string;
  readonly #options: AdapterOptions;
  readonly #reassembly: Reassembly;
  readonly #segmentation = new Segmentation();
  #queue: Buffer[] = [];
  /** The length of a read that found nothing. */
  #waitingRead: number | undefined;
  /** The IN endpoints on which something may be queued. */
  readonly #used = new Set<number>();
  #link: Link | undefined;
  #log: Site['log'] | undefined;

  constructor(port: Port, type: string, options: AdapterOptions, framing: Framing) {
    this.port = port;
    this.#type = type;
    this.#options = options;
    this.isLinkUp = options.link !== 'down';
    this.#reassembly = new Reassembly(framing);
  }

  /** Takes one frame or more from the front of the queue. */
  protected abstract wrap(queue: Buffer[]): {unit: Buffer; needsEnd: boolean};
  protected abstract onClassRequest(name: ClassRequest, request: ControlRequest): UsbAnswer;
  protected abstract announceLink(): void;

  get mac(): string {
    return this.#link?.mac ?? zeroMac;
  }

  async attach(site: Site): Promise<Omit<Link, 'receive'>> {
    this.#link = await joinNetwork(
      this.#type,
      this.#options,
      site,
      frame => this.deliver(Buffer.from(frame)),
      isUp => this.setLink(isUp),
    );
    this.#log = site.log;
    this.restart();
    const {mac, reset, close, lastServed, lastRequests, trustedCa} = this.#link;
    return {mac, reset, close, lastServed, lastRequests, trustedCa};
  }

  setLink(isUp: boolean): void {
    if (isUp === this.isLinkUp) return;
    this.isLinkUp = isUp;
    this.announceLink();
  }

  /** Looked up, not fixed, since the descriptors may come from a user's dump. */
  endpoint(type: Endpoint['type']): Endpoint | undefined {
    const endpoints = this.port.state?.settings.flatMap(setting => setting.endpoints);
    return endpoints?.find(each => each.type === type && each.address & 0x80);
  }

  /** Takes a frame from the network. */
  deliver(frame: Buffer): void {
    const endpoint = this.endpoint('bulk');
    if (!this.isLinkUp || endpoint === undefined) return;
    if (frame.length < shortestFrame || frame.length > longestFrame)
      this.#drop('receiveErrors', `a frame of ${frame.length} bytes for the guest`);
    else if (!this.filter.passes(frame))
      this.#log?.(`filtered: a frame for the guest; the filter is [${this.filter.types.join(', ')}]`);
    else if (this.#queue.length >= mostQueued)
      this.#drop('noBuffer', `a frame for the guest, which has ${mostQueued} to read`);
    else {
      this.statistics.received++;
      this.#queue.push(frame);
      const piece =
        this.#waitingRead === undefined ? undefined : this.onIn(endpoint.address, this.#waitingRead);
      if (piece !== undefined) void this.port.send(endpoint.address, piece);
    }
  }

  onIn(endpoint: number, length: number): Buffer | undefined {
    this.#used.add(endpoint);
    if (this.#segmentation.isIdle && this.#queue.length > 0) {
      const {unit, needsEnd} = this.wrap(this.#queue);
      this.#segmentation.start(unit, needsEnd);
    }
    const piece = this.#segmentation.take(length, this.#packetSize(endpoint));
    this.#waitingRead = piece === undefined ? length : undefined;
    return piece;
  }

  onOut(endpoint: number, data: Buffer): void {
    for (const frame of this.#reassembly.add(data, this.#packetSize(endpoint))) {
      if (typeof frame === 'string') this.#drop('transmitErrors', `from the guest, ${frame}`);
      else if (frame.length < shortestFrame)
        this.#drop('transmitErrors', `from the guest, a frame of ${frame.length} bytes`);
      else if (this.isLinkUp) {
        this.statistics.transmitted++;
        this.#link?.receive(frame);
      }
    }
  }

  onControl(request: ControlRequest): UsbAnswer | undefined {
    if (standardName(request) === 'SET_CONFIGURATION') this.restart();
    const name = classRequestOf(request);
    if (name === undefined) return undefined;
    const isControlInterface = this.port.state?.settings.some(
      ({number, endpoints}) => number === request.index && endpoints.some(({type}) => type === 'interrupt'),
    );
    return isControlInterface ? this.onClassRequest(name, request) : 'stall';
  }

  onReset(): void {
    this.restart();
  }

  nameOf(transfer: UsbTransfer): string | undefined {
    return transfer.type === 'control' ? classRequestOf(transfer as Setup) : undefined;
  }

  /** Back to the state of power-on. */
  protected restart(): void {
    this.filter = new PacketFilter(this.mac, this.#options.packetFilter ?? []);
    this.#queue = [];
    this.#reassembly.clear();
    this.#segmentation.clear();
    for (const endpoint of this.#used) this.port.flush(endpoint);
  }

  /** Queues on the interrupt endpoint, if the guest has chosen a configuration. */
  protected notify(data: Buffer, name: string): void {
    const address = this.endpoint('interrupt')?.address;
    if (address === undefined) return;
    this.#used.add(address);
    if (this.port.queued(address) < mostQueued) void this.port.send(address, data, name);
  }

  #packetSize(endpoint: number): number {
    return this.port.state?.endpoint(endpoint)?.maxPacketSize || 1;
  }

  #drop(counter: keyof Adapter['statistics'], what: string): void {
    this.statistics[counter]++;
    this.#log?.(`dropped: ${what}`);
  }
}
