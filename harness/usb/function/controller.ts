// A USB device controller: the host's transfers on one side, and the function driver's events on the other.
import {EventEmitter} from 'node:events';
import type {OutOf} from '../../uefi/abi/type.ts';
import type {MESSAGE} from '../../uefi/protocols/usb-function-io.ts';
import type {Behaviour, Port} from '../behaviour.ts';
import type {Description} from '../description.ts';
import {standardName} from '../device-state.ts';
import type {Setup, UsbAnswer, UsbTransfer} from '../transfer.ts';
import {HostRequest, IN, moveBulk, moveControl, type Posted} from './pipes.ts';

export interface FunctionEvent {
  message: OutOf<typeof MESSAGE>;
  setup?: {packet: Setup; request: HostRequest};
  ended?: Posted & {isAborted: boolean};
  speed?: 'UsbBusSpeedFull' | 'UsbBusSpeedHigh';
}

const isControl = (address: number): boolean => (address & ~IN) === 0;

/** It emits `change` after anything that the cable or a waiting EventHandler() may care about. */
export class Controller extends EventEmitter {
  isStarted = false;
  /** Whether the cable is in a host. */
  isPlugged = false;
  /** Set while the port is active. */
  description: Description | undefined;
  /** The endpoints whose policy it is to end a full last packet with an empty one. */
  readonly zeroLength = new Set<number>();
  #events: FunctionEvent[] = [];
  /** From an event until the driver asks for another and there is none. */
  #isBusy = false;
  #port: Port | undefined;
  #control: HostRequest | undefined;
  readonly #posted = new Map<number, Posted>();
  readonly #requests = new Map<number, HostRequest>();
  readonly #stalled = new Set<number>();

  /** Whether the host waits for a driver that has not caught up. */
  get isBehind(): boolean {
    return this.#isBusy && [...this.#requests.values()].some(({isWaiting}) => isWaiting);
  }

  get nextEvent(): FunctionEvent | undefined {
    return this.#events[0];
  }

  /** What the host's side of the cable calls. */
  behaviour(port: Port): Behaviour {
    const beginning = new Map<number, UsbTransfer>();
    const ask = (endpoint: number, transfer: HostRequest['transfer'], packet?: Setup): Promise<UsbAnswer> => {
      // A control transfer that was given up ends with the next SETUP packet, as on the wire.
      const request = new HostRequest(transfer, packet ? undefined : beginning.get(endpoint));
      this.#requests.set(endpoint, request);
      if (this.description === undefined) request.answer('error');
      else if (packet) this.signal({message: 'EfiUsbMsgSetupPacket', setup: {packet, request}});
      else this.#move(endpoint);
      return request.answered;
    };
    return {
      attach: async () => {
        this.#port = port;
        return {};
      },
      nameOf: transfer => void beginning.set(transfer.endpoint, transfer),
      onControl: async ({data, ...packet}) => {
        const direction = packet.requestType & IN ? 'in' : 'out';
        const answer = await ask(0, {direction, length: packet.length, data}, packet);
        // QEMU must hear which endpoints there are now, and the standard answer tells it.
        const selects = ['SET_CONFIGURATION', 'SET_INTERFACE'].includes(standardName(packet) ?? '');
        return answer === 'ok' && selects ? undefined : answer;
      },
      onIn: (endpoint, length) => ask(endpoint, {direction: 'in', length, data: Buffer.alloc(0)}),
      onOut: (endpoint, data) => ask(endpoint, {direction: 'out', length: data.length, data}),
      onReset: () => {
        this.#clear();
        this.signal({message: 'EfiUsbMsgBusEventReset'});
        const speed = port.state?.descriptors.speed === 'full' ? 'UsbBusSpeedFull' : 'UsbBusSpeedHigh';
        this.signal({message: 'EfiUsbMsgBusEventSpeed', speed});
      },
    };
  }

  setPlugged(isPlugged: boolean): void {
    this.isPlugged = isPlugged;
    if (!isPlugged) this.#clear();
    this.signal({message: isPlugged ? 'EfiUsbMsgBusEventAttach' : 'EfiUsbMsgBusEventDetach'});
  }

  enable(description: Description): void {
    this.#clear();
    this.description = description;
    if (this.isPlugged) this.signal({message: 'EfiUsbMsgBusEventAttach'});
    this.emit('change');
  }

  stop(): void {
    this.isStarted = false;
    this.description = undefined;
    this.#clear();
    this.#events = [];
    this.emit('change');
  }

  has(address: number): boolean {
    return isControl(address) || this.#addresses.includes(address);
  }

  /** An inactive port has no events. */
  signal(event: FunctionEvent): void {
    if (this.description === undefined) return;
    this.#events.push(event);
    this.#isBusy = true;
    this.emit('change');
  }

  /** The driver has `nextEvent`, or has seen that there is none. */
  takeEvent(): void {
    const event = this.#events.shift();
    this.#isBusy = event !== undefined;
    if (event?.setup) {
      // USB 2.0, 8.5.3: a SETUP packet ends the last control transfer, and its stall.
      for (const address of [0, IN]) {
        this.abort(address);
        this.#stalled.delete(address);
      }
      this.#control = event.setup.request;
    }
    this.emit('change');
  }

  isPosted(address: number): boolean {
    return this.#posted.has(address);
  }

  post(posted: Posted): void {
    this.#posted.set(posted.address, posted);
    this.#move(posted.address);
  }

  abort(address: number): void {
    this.#end(address, true);
  }

  /** Makes sure that nothing is written to this memory later. False if a transfer still uses it. */
  release(start: number, size: number): boolean {
    const isWithin = ({buffer}: Posted): boolean => buffer >= start && buffer < start + size;
    if ([...this.#posted.values()].some(isWithin)) return false;
    for (const {ended} of this.#events) if (ended && isWithin(ended)) ended.data = Buffer.alloc(0);
    return true;
  }

  isStalled(address: number): boolean {
    // A fault halts an endpoint without the driver.
    return this.#stalled.has(address) || (this.#port?.state?.halted.has(address) ?? false);
  }

  setStalled(address: number, isStalled: boolean): void {
    if (isStalled) this.#stalled.add(address);
    else {
      this.#stalled.delete(address);
      this.#port?.state?.halted.delete(address);
    }
    this.#move(address);
  }

  get #addresses(): number[] {
    return (this.description?.configurations ?? [])
      .flatMap(({interfaces = []}) => interfaces)
      .flatMap(({endpoints = []}) => endpoints.map(({address}) => address));
  }

  #move(address: number): void {
    const posted = this.#posted.get(address);
    const request = isControl(address) ? this.#control : this.#requests.get(address);
    if (this.#stalled.has(address)) request?.answer('stall');
    else if (posted && isControl(address)) {
      if (moveControl(posted, request).isComplete) this.#end(address, false);
    } else if (posted && request?.isWaiting) {
      const packetSize = this.#port?.state?.endpoint(address)?.maxPacketSize ?? 512;
      if (moveBulk(posted, request, packetSize, this.zeroLength.has(address)).isComplete)
        this.#end(address, false);
    }
    this.emit('change');
  }

  #end(address: number, isAborted: boolean): void {
    const posted = this.#posted.get(address);
    if (posted === undefined) return;
    this.#posted.delete(address);
    const message = address & IN ? 'EfiUsbMsgEndpointStatusChangedTx' : 'EfiUsbMsgEndpointStatusChangedRx';
    this.signal({message, ended: {...posted, isAborted}});
  }

  /** Ends all that is under way, on both sides. */
  #clear(): void {
    for (const request of this.#requests.values()) request.answer('error');
    for (const address of this.#posted.keys()) this.abort(address);
    for (const address of this.#requests.keys()) if (address & IN) this.#port?.flush(address);
    this.#stalled.clear();
  }
}
