import {z} from 'zod';
import {type Duration, durationSchema} from '../base/duration.ts';
import {InputError} from '../base/errors.ts';
import {Workspace} from '../host/workspace.ts';
import type {Matcher} from '../input/match.ts';
import {keys, oneOf, validate} from '../input/validate.ts';
import {server, server6} from './address-plan.ts';
import {connect} from './connect.ts';
import {checkDescription, type FrameDescription} from './description.ts';
import {type FrameFault, faultsSchema, longestFrame} from './faults.ts';
import {anyIpSchema, longestTransportPayload, macSchema} from './field-schemas.ts';
import type {Frame} from './frame.ts';
import type {Journal} from './journal.ts';
import {Lab} from './lab.ts';
import {framePatternSchema, requestPatternSchema} from './match.ts';
import type {NicOptions, NicPort} from './nic.ts';
import {type NetworkOptions, networkSchema} from './options.ts';
import type {Datagram, GuestSocket, Listener} from './own-servers.ts';
import {type PingOptions, ping} from './ping.ts';
import type {NetworkRequest} from './request.ts';
import {inspected} from './summary.ts';

export type {Frame, FrameDescription, NetworkOptions, NetworkRequest, NicOptions, NicPort};
export {networkSchema};

interface WaitOptions {
  timeout?: Duration | undefined;
}

/** The lab network: 192.0.2.0/24, with the gateway and the servers at 192.0.2.1; with `ipv6` also 2001:db8::/64. */
export interface Network {
  /** What guests have asked of the servers so far: the last 10,000 requests. */
  readonly requests: NetworkRequest[];
  /** The frames so far, in both directions: the last 10,000, or 16 MiB. The capture has them all. */
  readonly frames: Frame[];
  /** With `https`: the certificate of the server's CA, as PEM. */
  readonly caCertificate: string | undefined;
  /** Waits for a frame, looking at all that came after the last match. */
  expectFrame(match: Matcher<Frame>, options?: WaitOptions): Promise<Frame>;
  /** Waits for a request, looking at all that came after the last match. */
  expectRequest(match: Matcher<NetworkRequest>, options?: WaitOptions): Promise<NetworkRequest>;
  /** Sends bytes as they are, or a description with its lengths, checksums and addresses filled in. */
  send(frame: Uint8Array | FrameDescription): void;
  /** Pings a guest from the lab's host, by either family, until it answers, and returns the reply. */
  ping(address: string, options?: PingOptions): Promise<Frame>;
  /** Gives each TCP connection to this port of the lab's host to `handler`, in either family. */
  listen(port: number, handler: (socket: GuestSocket) => unknown): Listener;
  /** The same for each UDP datagram. */
  listenUdp(port: number, handler: (datagram: Datagram) => unknown): Listener;
  /** Opens a TCP connection from the lab's host to a server in a guest. */
  connect(address: string, port: number, options?: WaitOptions): Promise<GuestSocket>;
  /** Replaces the faults from now on. */
  setFaults(faults: readonly FrameFault[]): void;
  /** Pulls the cable of every NIC, or of the one with the MAC address `nic`, or puts it back. */
  setLink(state: 'up' | 'down', options?: {nic?: string | undefined}): Promise<void>;
}

const waitSchema = keys({timeout: durationSchema.optional()});
const pingSchema = keys({...waitSchema.shape, size: z.int().min(0).max(longestTransportPayload).optional()});
const portSchema = z.int().min(1).max(0xffff);
const linkSchema = keys({nic: macSchema.optional()});

const labs = new WeakMap<object, Lab>();

export function network(options: NetworkOptions = {}): Network {
  const lab = new Lab(validate(networkSchema, options, 'network()'));
  let pings = 0;

  function untilBroken<T>(wait: Promise<T>, signal: AbortSignal): Promise<T> {
    return new Promise((resolve, reject) => {
      const fail = (): void => reject(lab.broken.reason);
      if (lab.broken.aborted) fail();
      lab.broken.addEventListener('abort', fail, {signal});
      wait.then(resolve, reject).finally(() => lab.broken.removeEventListener('abort', fail));
    });
  }

  async function expect<T>(
    noun: string,
    journal: Journal<T>,
    schema: z.ZodType,
    match: Matcher<T>,
    options: unknown,
  ): Promise<T> {
    const call = `network.expect${noun}()`;
    const {timeout} = validate(waitSchema, options, call);
    const isPattern = typeof match !== 'function';
    if (isPattern) validate(schema, match, call);
    const wanted = isPattern
      ? inspected(match)
      : `that satisfies ${String(match).replace(/\s+/g, ' ').slice(0, 100)}`;
    return lab
      .waiter(({mac}) => mac === (match as {nic?: unknown}).nic)
      .wait(
        `waiting for a ${noun.toLowerCase()} ${wanted}`,
        signal => untilBroken(journal.expect(match, signal), signal),
        {
          timeout,
          explain: () => journal.explain(match),
        },
      );
  }

  const lan: Network = {
    get requests(): NetworkRequest[] {
      return lab.requests.items;
    },
    get frames(): Frame[] {
      return lab.frames.items;
    },
    get caCertificate(): string | undefined {
      return lab.authority(Workspace.current.baseDir)?.certificate.toString();
    },
    expectFrame: (match, options = {}) => expect('Frame', lab.frames, framePatternSchema, match, options),
    expectRequest: (match, options = {}) =>
      expect('Request', lab.requests, requestPatternSchema, match, options),
    send(frame: Uint8Array | FrameDescription): void {
      if (!(frame instanceof Uint8Array)) {
        lab.sendDescribed(checkDescription(frame));
        return;
      }
      if (frame.length === 0 || frame.length > longestFrame) {
        throw new InputError(`network.send(): a frame has 1 to ${longestFrame} bytes, not ${frame.length}`);
      }
      lab.firstNic();
      lab.sendFrames([Buffer.from(frame)]);
    },
    async ping(address: string, options: PingOptions = {}): Promise<Frame> {
      const call = 'network.ping()';
      return ping(
        lab,
        validate(anyIpSchema, address, call),
        ++pings & 0xffff,
        validate(pingSchema, options, call),
      );
    },
    listen: (port, handler) => lab.own.listenTcp(port, handler),
    listenUdp: (port, handler) => lab.own.listenUdp(port, handler),
    async connect(address, port, options = {}): Promise<GuestSocket> {
      const call = 'network.connect()';
      const {timeout} = validate(waitSchema, options, call);
      return connect(lab, validate(anyIpSchema, address, call), validate(portSchema, port, call), timeout);
    },
    setFaults: faults => lab.faults.set(validate(faultsSchema, faults, 'network.setFaults()')),
    async setLink(state, options = {}): Promise<void> {
      const call = 'network.setLink()';
      const isUp = validate(oneOf(['up', 'down']), state, call) === 'up';
      const {nic} = validate(linkSchema, options, call);
      lab.firstNic();
      const chosen = lab.nics.filter(({mac}) => mac === (nic ?? mac));
      if (chosen.length === 0)
        throw new InputError(
          `${call}: no NIC has the address ${nic}; there are ${lab.nics.map(({mac}) => mac).join(', ')}`,
        );
      await Promise.all(chosen.map(each => each.setLink(isUp)));
    },
  };
  labs.set(lan, lab);
  return lan;
}

/** Whether `value` came from `network()`. */
export function isNetwork(value: unknown): value is Network {
  return labs.has(value as object);
}

/** Plugs a machine's NIC into the network. It is for devices, and is not part of the public API. */
export async function attachNic(lan: Network, options: NicOptions): Promise<NicPort> {
  const lab = labs.get(lan);
  if (!lab) throw new InputError(`A NIC's network must come from network(), but it is ${inspected(lan)}`);
  return lab.attach({...options, mac: validate(macSchema, options.mac, "A NIC's mac")});
}

/** Has DHCP name an iSCSI target, until the result is called. It is not part of the public API. */
export function offerRootPath(lan: Network, pathAt: (host: string) => string): () => void {
  const lab = labs.get(lan);
  if (!lab) return () => {};
  const {offered, options} = lab;
  // RFC 4173, 5. DHCPv6 has only the boot file's URL for it (RFC 5970), and a boot file keeps that.
  const [rootPath, bootFileUrl] = [17, 59];
  offered.dhcp[rootPath] = pathAt(server.address);
  if (!(options.bootFile ?? options.httpBootFile ?? options.ipxeBootFile))
    offered.dhcp6[bootFileUrl] = pathAt(`[${server6.address}]`);
  return () => {
    delete offered.dhcp[rootPath];
    delete offered.dhcp6[bootFileUrl];
  };
}

/** Hears of every frame from now on. It is not part of the public API. */
export function watchFrames(lan: Network, listener: (frame: Frame) => void): void {
  labs.get(lan)?.frames.watch(listener);
}
