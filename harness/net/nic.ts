import {HostError} from '../base/errors.ts';
import type {RunStep} from '../host/steps.ts';
import type {GivenFile} from '../input/given-file.ts';
import {lease6For} from './address-plan.ts';
import type {Answer, Protocol} from './answers.ts';
import {BoundedMap} from './bounded-map.ts';
import type {CheckedDescription} from './description.ts';
import {type FaultPlan, Lane} from './faults.ts';
import {type Direction, type Frame, FrameDecoder} from './frame.ts';
import type {Journal} from './journal.ts';
import type {NetworkOptions} from './options.ts';
import type {OwnServers} from './own-servers.ts';
import {zeroIp} from './packets/address.ts';
import {isLinkLocal, unspecifiedIp6} from './packets/address6.ts';
import type {IpEnds} from './packets/ip.ts';
import {CaptureFile} from './pcapng.ts';
import type {NetworkRequest, Question} from './request.ts';
import {Host} from './services/host.ts';
import {ServedFiles} from './services/served-files.ts';
import type {TcpSocket} from './tcp/socket.ts';
import type {Authority} from './tls/authority.ts';

export interface NicOptions {
  mac: string;
  /** What `{from}` is relative to. */
  baseDir: string;
  capturePath?: string | undefined;
  /** Hears of each frame that is captured. */
  onFrame?: ((frame: Frame) => void) | undefined;
  wait: RunStep;
  /** Delivers a frame to the guest. */
  transmit: (frame: Uint8Array) => void;
  /** Tells the guest of the carrier. */
  setLink?: ((isUp: boolean) => void | Promise<void>) | undefined;
}

/** A machine's end of its link to the lab. */
export interface NicPort {
  /** The certificate, as DER, of a CA that the machine is to trust. */
  readonly trustedCa: Buffer | undefined;
  /** Takes a frame from the guest. */
  receive(frame: Uint8Array): void;
  /** The file that the servers last opened for this NIC. */
  lastServed(): GivenFile | undefined;
  /** The last requests to the lab's servers as lines of text, if there were any. */
  lastRequests(): string | undefined;
  /** The guest was reset. */
  reset(): void;
  /** Rejects with a HostError if the capture could not be written, or a declared file could not be read, and with an
   * InputError if a function of the scenario's failed. */
  close(): Promise<void>;
}

/** What a NIC needs of the `Lab` that it is plugged into, which explains each member. */
interface Switch {
  readonly options: NetworkOptions;
  readonly frames: Journal<Frame>;
  readonly requests: Journal<NetworkRequest>;
  readonly faults: FaultPlan;
  readonly own: OwnServers;
  readonly broken: AbortSignal;
  guard<T>(option: string, action: () => T): T | undefined;
  answer<Name extends Protocol>(protocol: Name, question: Question<Name>): Answer<Name>;
  authority(baseDir: string): Authority | undefined;
  detach(nic: Nic): void;
  inTurn(task: () => void): void;
  forward(bytes: Buffer, sender: Nic): void;
  sendDescribed(description: CheckedDescription): void;
  sendFrames(frames: Buffer[]): void;
  nextIdentification(): number;
}

const now = (): number => performance.timeOrigin + performance.now();

/** One port of the lab's switch. All that passes it is decoded and captured. */
export class Nic implements NicPort {
  readonly mac: string;
  readonly lease: string;
  readonly wait: RunStep;
  readonly trustedCa: Buffer | undefined;
  /** The address that the guest last sent from; until then, its lease. */
  address: string;
  /** The same for IPv6, where a link-local address never takes the place of a global one that the guest has used. */
  address6: string;
  /** The MAC address that the guest last sent from, since a driver can set another. */
  stationMac: string;
  readonly #lab: Switch;
  readonly #transmit: NicOptions['transmit'];
  readonly #onFrame: NicOptions['onFrame'];
  readonly #decoder: FrameDecoder;
  readonly #files: ServedFiles;
  readonly #host: Host;
  readonly #setLink: NicOptions['setLink'];
  readonly #lanes: Record<Direction, Lane>;
  /** For the switch's side of the cable, where frames differ from the guest's once there are faults. */
  readonly #farDecoder: FrameDecoder;
  readonly #addresses6 = new BoundedMap<string, true>(16);
  #isLinkUp = true;
  #capture: CaptureFile | undefined;
  #isOpen = false;

  constructor(lab: Switch, lease: string, {mac, baseDir, wait, transmit, setLink, onFrame}: NicOptions) {
    this.mac = this.stationMac = mac;
    this.lease = this.address = lease;
    this.address6 = lease6For(lease);
    this.wait = wait;
    this.#lab = lab;
    this.#transmit = transmit;
    this.#onFrame = onFrame;
    this.#decoder = new FrameDecoder(mac);
    this.#files = new ServedFiles(lab.options.files ?? {}, baseDir);
    const authority = lab.authority(baseDir);
    const {https} = lab.options;
    this.trustedCa =
      typeof https === 'object' && https.trusted === false ? undefined : authority?.certificate.raw;
    this.#host = new Host({
      authority,
      nic: mac,
      lease,
      options: lab.options,
      files: this.#files,
      own: lab.own,
      send: description => lab.sendDescribed(description),
      sendFrames: frames => lab.sendFrames(frames),
      nextIdentification: () => lab.nextIdentification(),
      isLossy: () => lab.faults.rules.length > 0 || !this.#isLinkUp,
      record: request => lab.requests.add(request),
      recordSecret: line => this.#capture?.writeSecret(line),
      askedNames: () => lab.requests.items.flatMap(each => (each.protocol === 'dns' ? each.path : [])),
      answer: (protocol, question) => lab.answer(protocol, question),
      inTurn: task => lab.inTurn(task),
    });
    this.#setLink = setLink;
    this.#farDecoder = new FrameDecoder(mac);
    const lane = (direction: Direction, pass: (bytes: Buffer) => void): Lane =>
      new Lane({
        plan: lab.faults,
        nic: mac,
        direction,
        pass,
        inTurn: task => lab.inTurn(task),
        guard: action => lab.guard('faults', action),
      });
    this.#lanes = {
      'from-guest': lane('from-guest', bytes =>
        this.#toSwitch(this.#farDecoder.decode(bytes, 'from-guest', now())),
      ),
      'to-guest': lane('to-guest', bytes => this.#toGuest(bytes)),
    };
  }

  async open(capturePath: string | undefined): Promise<void> {
    await this.#files.check();
    if (capturePath !== undefined) this.#capture = new CaptureFile(capturePath, this.mac);
    this.#isOpen = true;
  }

  receive(bytes: Uint8Array): void {
    // A copy, so that a kept frame neither changes nor holds on to the whole read that it came in.
    const copy = Buffer.from(bytes);
    this.#lab.inTurn(() => {
      if (!this.#isOpen) return;
      const frame = this.#observe(copy, 'from-guest');
      this.stationMac = frame.ethernet?.source ?? this.stationMac;
      if (frame.defects.length === 0) this.#learnAddress(frame);
      if (!this.#isLinkUp) return;
      if (this.#lab.faults.rules.length > 0) this.#lanes['from-guest'].carry(frame);
      else this.#toSwitch(frame);
    });
  }

  /** Whether the guest on this NIC has the address, as far as the lab knows. */
  has(address: string): boolean {
    return address === this.address || address === this.address6 || this.#addresses6.has(address);
  }

  /** A socket from the lab's host to a port of this NIC's guest, which is yet to be opened. */
  connect(mac: string, ends: IpEnds, port: number): TcpSocket {
    return this.#host.connect(mac, ends, port);
  }

  deliver(bytes: Buffer): void {
    if (!this.#isOpen || !this.#isLinkUp) return;
    if (this.#lab.faults.rules.length === 0) this.#toGuest(bytes);
    else this.#lanes['to-guest'].carry(this.#farDecoder.decode(bytes, 'to-guest', now()));
  }

  async setLink(isUp: boolean): Promise<void> {
    this.#isLinkUp = isUp;
    if (!isUp) this.#clearCable();
    await this.#setLink?.(isUp);
  }

  lastServed(): GivenFile | undefined {
    return this.#files.lastServed;
  }

  lastRequests(): string | undefined {
    const {requests} = this.#lab;
    return requests.items.length === 0 ? undefined : requests.explain();
  }

  reset(): void {
    this.#host.reset();
  }

  async close(): Promise<void> {
    this.#lab.detach(this);
    if (!this.#isOpen) return;
    this.#isOpen = false;
    this.#host.reset();
    this.#clearCable();
    const capture = this.#capture;
    this.#capture = undefined;
    capture?.close();
    this.#lab.broken.throwIfAborted();
    const {failure} = this.#files;
    if (failure) throw new HostError(`The network could not read a file that it serves: ${failure.message}`);
  }

  #learnAddress({arp, ip4, ip6}: Frame): void {
    const address = arp?.senderIp ?? ip4?.source ?? zeroIp;
    if (address !== zeroIp) this.address = address;
    if (ip6 === undefined || ip6.source === unspecifiedIp6) return;
    if (!isLinkLocal(ip6.source) || !this.#addresses6.has(this.address6)) this.address6 = ip6.source;
    this.#addresses6.set(ip6.source, true);
  }

  #clearCable(): void {
    for (const lane of Object.values(this.#lanes)) lane.clear();
  }

  #toSwitch(frame: Frame): void {
    this.#lab.forward(frame.bytes, this);
    if (!this.#lab.options.silent) this.#host.receive(frame);
  }

  #toGuest(bytes: Buffer): void {
    // First, so that the guest works while this side does. Its answer waits for its turn, and so comes after.
    this.#transmit(bytes);
    this.#observe(bytes, 'to-guest');
  }

  #observe(bytes: Buffer, direction: Direction): Frame {
    const frame = this.#decoder.decode(bytes, direction, now());
    this.#capture?.write(frame);
    this.#onFrame?.(frame);
    this.#lab.frames.add(frame);
    return frame;
  }
}
