// One scenario's copy of a device: its queues, faults and log, which outlast being unplugged.

import {InputError} from '../base/errors.ts';
import {type Attachment, mainPart, type Site, type UsbIdentity} from '../devices/device.ts';
import {UsbCapture} from '../devices/usb-capture.ts';
import type {RunStep} from '../host/steps.ts';
import {Faults} from '../input/faults.ts';
import {Journal} from '../net/journal.ts';
import {openChannel} from '../qemu/channel.ts';
import type {Qmp} from '../qemu/qmp.ts';
import type {Behaviour, Port} from './behaviour.ts';
import type {Descriptors} from './descriptors.ts';
import type {DeviceState} from './device-state.ts';
import type {UsbFaults} from './faults.ts';
import {DeviceDescriptor, descriptorTypes, padded} from './layout.ts';
import {asMessage, Outbox} from './outbox.ts';
import {Session} from './session.ts';
import {summariseTransfer, type UsbAnswer, type UsbTransfer} from './transfer.ts';

export class Instance<B extends Behaviour> implements Port {
  readonly faults: UsbFaults = new Faults();
  readonly log = new Journal<UsbTransfer>({
    noun: 'transfer',
    mostItems: 10_000,
    mostBytes: 16 * 2 ** 20,
    sizeOf: ({data}) => data.length,
    summarise: summariseTransfer,
  });
  readonly behaviour: B;
  /** Of the machine that it is in, or was in last. */
  wait: RunStep | undefined;
  readonly #outboxes = new Map<number, Outbox>();
  #session: Session | undefined;
  #isAttached = false;

  constructor(create: (port: Port) => B) {
    this.behaviour = create(this);
  }

  /** Whether it is plugged into a machine now. */
  get isAttached(): boolean {
    return this.#isAttached;
  }

  get state(): DeviceState | undefined {
    return this.#session?.state;
  }

  send(endpoint: number, answer: Exclude<UsbAnswer, 'hang'>, name?: string): Promise<void> {
    return new Promise(onTaken => {
      this.#outbox(endpoint).add({...asMessage(answer), name, onTaken});
      this.#session?.stir(endpoint);
    });
  }

  queued(endpoint: number): number {
    return this.#outbox(endpoint).length;
  }

  flush(endpoint: number): void {
    this.#outbox(endpoint).clear();
    this.#session?.flush(endpoint);
  }

  halt(endpoint: number): void {
    this.state?.halted.add(endpoint);
    this.#session?.stir(endpoint);
  }

  isPolled(endpoint: number): boolean {
    return this.#session?.isPolled(endpoint) ?? false;
  }

  async attach(site: Site, descriptors: Descriptors): Promise<Attachment> {
    if (this.#isAttached)
      throw new InputError(`This USB device is in another machine. Unplug it there, or make a second one.`);
    // Before the first await, since two machines may ask at once.
    this.#isAttached = true;
    const own =
      (await this.behaviour.attach?.(site).catch((error: unknown) => {
        this.#isAttached = false;
        throw error;
      })) ?? {};
    this.wait = site.wait;
    const channel = await openChannel();
    const pcap = site.artifact('pcap');
    // Following it wakes us twice more for each transfer, and only interrupt IN endpoints need that.
    const capture = hasInterruptIn(descriptors) ? new UsbCapture(pcap) : undefined;
    const chardev = `${site.id}-link`;
    let monitor: Qmp | undefined;
    const note = site.track('usb');
    const log = (transfer: UsbTransfer): void => {
      this.log.add(transfer);
      const line = summariseTransfer(transfer);
      site.log(line);
      note(line);
    };
    return {
      ...own,
      usb: identityOf(descriptors),
      parts: [
        {kind: 'chardev', id: chardev, socket: channel.path},
        // QEMU would otherwise clear a bit in the configuration descriptor.
        mainPart(site, 'usb-redir', {
          chardev,
          pcap,
          bootindex: site.bootindex,
          'suppress-remote-wake': false,
        }),
      ],
      start: async ({qmp}) => {
        monitor = qmp;
        const socket = await channel.connected;
        this.#session = new Session(socket, capture, descriptors, {
          behaviour: this.behaviour,
          faults: this.faults,
          outbox: endpoint => this.#outbox(endpoint),
          log,
          fail: site.fail,
          blameHost: site.blameHost,
        });
      },
      ready: async () => {
        // QEMU reads from us only while the guest runs, and has no event for the attachment.
        const attached = {path: `/machine/peripheral/${site.id}`, property: 'attached'};
        while (this.#session?.isConnected && !(await monitor?.execute('qom-get', attached)));
      },
      close: async () => {
        capture?.close();
        this.#session?.close();
        channel.close();
        this.#isAttached = false;
        await own.close?.();
      },
    };
  }

  #outbox(endpoint: number): Outbox {
    const outbox = this.#outboxes.get(endpoint) ?? new Outbox();
    this.#outboxes.set(endpoint, outbox);
    return outbox;
  }
}

function hasInterruptIn({configurations}: Descriptors): boolean {
  const endpoints = configurations.flatMap(({settings}) => settings.flatMap(each => each.endpoints));
  return endpoints.some(({type, address}) => type === 'interrupt' && address & 0x80);
}

function identityOf({speed, device, configurations, find}: Descriptors): UsbIdentity {
  const {vendorId, productId, serialNumber} = DeviceDescriptor.read(padded(device), 0);
  const {class: interfaceClass = 0, subclass = 0, protocol = 0} = configurations[0]?.settings[0] ?? {};
  const serial =
    serialNumber === 0
      ? undefined
      : find(descriptorTypes.string, serialNumber, undefined)?.toString('utf16le', 2);
  return {
    speeds: [speed],
    vendorId,
    productId,
    class: interfaceClass,
    subclass,
    protocol,
    serialNumber: serial,
  };
}
