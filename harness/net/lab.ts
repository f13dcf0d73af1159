import {setMaxListeners} from 'node:events';
import {InputError, messageOf} from '../base/errors.ts';
import {leasePool, server} from './address-plan.ts';
import {type Answer, answerSchemas, type Protocol} from './answers.ts';
import {buildFrames, type CheckedDescription} from './description.ts';
import {FaultPlan} from './faults.ts';
import type {Frame} from './frame.ts';
import {Journal} from './journal.ts';
import {Nic, type NicOptions} from './nic.ts';
import type {NetworkOptions} from './options.ts';
import {OwnServers} from './own-servers.ts';
import {isGroupMac} from './packets/address.ts';
import {decodeEthernet} from './packets/ethernet.ts';
import type {NetworkRequest, Question} from './request.ts';
import {answerer} from './rules.ts';
import {summariseFrame, summariseRequest} from './summary.ts';
import {Authority} from './tls/authority.ts';

const mebibyte = 1024 * 1024;

/** What is behind a `Network`: a switch, the NICs on it, and the record of what has passed. */
export class Lab {
  readonly options: NetworkOptions;
  readonly frames = new Journal<Frame>({
    noun: 'frame',
    mostItems: 10_000,
    mostBytes: 16 * mebibyte,
    sizeOf: ({bytes, icmp, icmp6, udp, tcp}) =>
      Math.max(bytes.length, (icmp ?? icmp6 ?? udp ?? tcp)?.payload.length ?? 0),
    summarise: frame => `${summariseFrame(frame)}${this.#nics.length > 1 ? ` (at ${frame.nic})` : ''}`,
  });
  readonly requests = new Journal<NetworkRequest>({
    noun: 'request',
    mostItems: 10_000,
    mostBytes: 4 * mebibyte,
    sizeOf: request => JSON.stringify(request).length,
    summarise: summariseRequest,
  });
  readonly faults: FaultPlan;
  readonly own: OwnServers;
  /** DHCP options that a server of the scenario's adds to every answer. A rule's own go before them. */
  readonly offered: Record<'dhcp' | 'dhcp6', Record<number, string>> = {dhcp: {}, dhcp6: {}};
  /** Aborted by the first error in a function of the scenario's. It is not the firmware's fault. */
  readonly #broken = new AbortController();
  readonly #answerers = new Map<string, (question: never) => object | undefined>();
  #nics: Nic[] = [];
  #lastDetached: Nic | undefined;
  readonly #turns: (() => void)[] = [];
  #identification = 0;
  #authority: Authority | undefined;

  constructor(options: NetworkOptions) {
    this.options = options;
    this.own = new OwnServers(options, (culprit, cause) => this.#blame(culprit, cause));
    this.faults = new FaultPlan(options.seed ?? 1);
    this.faults.set(options.faults ?? []);
    for (const [protocol, schema] of Object.entries(answerSchemas))
      this.#answerers.set(protocol, answerer<never, object>(options[protocol as Protocol] as never, schema));
    setMaxListeners(0, this.#broken.signal);
  }

  get nics(): readonly Nic[] {
    return this.#nics;
  }

  get broken(): AbortSignal {
    return this.#broken.signal;
  }

  /** With `https`. It is made at its first use, since its keys take time and its files need a `baseDir`. */
  authority(baseDir: string): Authority | undefined {
    const {https, tls} = this.options;
    if (https) this.#authority ??= new Authority(https === true ? {} : https, Boolean(tls), baseDir);
    return this.#authority;
  }

  /** Runs the scenario's code for an option. That happens in a socket's event, where nobody could catch an error. */
  guard<T>(option: string, action: () => T): T | undefined {
    try {
      return action();
    } catch (cause) {
      this.#blame(`a function in "${option}"`, cause);
      return undefined;
    }
  }

  #blame(culprit: string, cause: unknown): void {
    this.#broken.abort(new InputError(`network(): ${culprit} failed: ${messageOf(cause)}`, {cause}));
  }

  answer<Name extends Protocol>(protocol: Name, question: Question<Name>): Answer<Name> {
    const answer: {options?: object} =
      this.guard(protocol, () => this.#answerers.get(protocol)?.(question as never)) ?? {};
    const offered =
      protocol === 'dhcp' || protocol === 'dhcp6' ? this.offered[protocol as 'dhcp' | 'dhcp6'] : undefined;
    return (offered ? {...answer, options: {...offered, ...answer.options}} : answer) as Answer<Name>;
  }

  async attach(options: NicOptions): Promise<Nic> {
    if (options.mac === server.mac || this.#nics.some(({mac}) => mac === options.mac)) {
      throw new InputError(
        `The MAC address ${options.mac} is already on this network; give each NIC its own`,
      );
    }
    // Taken before the first await, so that leases follow the order of the calls.
    const lease = leasePool.find(address => this.#nics.every(nic => nic.lease !== address));
    if (lease === undefined)
      throw new InputError(`A network has room for ${leasePool.length} NICs; use a second network`);
    const nic = new Nic(this, lease, options);
    this.#nics = [...this.#nics, nic];
    try {
      await nic.open(options.capturePath);
    } catch (error) {
      this.detach(nic);
      throw error;
    }
    return nic;
  }

  detach(nic: Nic): void {
    this.#nics = this.#nics.filter(other => other !== nic);
    this.#lastDetached = nic;
  }

  /** The NIC whose machine runs a wait: the one that the wait is about, or else the newest. */
  waiter(isWanted: (nic: Nic) => boolean = () => false): Nic {
    return this.#nics.find(isWanted) ?? this.#nics.at(-1) ?? this.#lastDetached ?? this.firstNic();
  }

  firstNic(): Nic {
    const [nic] = this.#nics;
    if (nic) return nic;
    throw new InputError(
      'No machine is on this network; first boot one with a NIC such as virtioNet({network})',
    );
  }

  /** Runs `task` once the present one is done. An adapter may answer inside `transmit`, and must not recurse. */
  inTurn(task: () => void): void {
    if (this.#turns.push(task) > 1) return;
    try {
      for (; this.#turns.length > 0; this.#turns.shift()) this.#turns[0]?.();
    } finally {
      this.#turns.length = 0;
    }
  }

  /** Switches a frame. One for a group or an unknown address goes to every NIC but its sender. */
  forward(bytes: Buffer, sender?: Nic): void {
    const destination = decodeEthernet(bytes, [])?.destination;
    if (sender && (destination === undefined || destination === server.mac)) return;
    const owner =
      destination === undefined || isGroupMac(destination)
        ? undefined
        : (this.#nics.find(nic => nic.mac === destination) ??
          this.#nics.find(nic => nic.stationMac === destination));
    for (const nic of owner ? [owner] : this.#nics) if (nic !== sender) nic.deliver(bytes);
  }

  sendDescribed(description: CheckedDescription): void {
    const first = this.firstNic();
    const frames = buildFrames(description, {
      guestAddress: first.address,
      guestAddress6: first.address6,
      macOf: address => (this.#nics.find(nic => nic.has(address)) ?? first).stationMac,
      nextIdentification: () => this.nextIdentification(),
    });
    this.sendFrames(frames);
  }

  nextIdentification(): number {
    return this.#identification++ & 0xffff;
  }

  sendFrames(frames: Buffer[]): void {
    this.inTurn(() => {
      for (const frame of frames) this.forward(frame);
    });
  }
}
