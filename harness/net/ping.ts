import type {Duration} from '../base/duration.ts';
import type {Pattern} from '../input/match.ts';
import type {CheckedDescription} from './description.ts';
import type {Frame} from './frame.ts';
import type {Lab} from './lab.ts';
import {isIp6} from './packets/address6.ts';
import {askUntilAnswered, checkFamily, resolveMac, resolverOf} from './resolve.ts';

export interface PingOptions {
  /** Bytes of data, 56 unless given. More than 1472 makes fragments, or over IPv6 more than 1452. */
  size?: number | undefined;
  timeout?: Duration | undefined;
}

/** Resolves `address`, and then exchanges an echo with it. */
export function ping(
  lab: Lab,
  address: string,
  identifier: number,
  {size = 56, timeout}: PingOptions,
): Promise<Frame> {
  checkFamily(lab, address, 'network.ping()');
  const [ip, icmp] = isIp6(address) ? ['ip6', 'icmp6'] : ['ip4', 'icmp'];
  const payload = Buffer.from(Array.from({length: size}, (_, index) => index % 251));
  const echo = {identifier, payload};
  const echoReply: Pattern<Frame> = {
    direction: 'from-guest',
    [ip]: {source: address},
    [icmp]: {type: 'echo-reply', ...echo},
  };
  let isResolved = false;

  async function exchange(signal: AbortSignal): Promise<Frame> {
    const destination = await resolveMac(lab, address, signal);
    isResolved = true;
    let sequence = 0;
    const request = (): CheckedDescription => ({
      ethernet: {destination},
      [ip]: {destination: address},
      [icmp]: {...echo, sequence: ++sequence & 0xffff},
    });
    return askUntilAnswered(lab, request, echoReply, signal);
  }

  const explain = (): string =>
    isResolved
      ? `${address} answered ${resolverOf(address)}, but not the echo request. ${lab.frames.explain(echoReply)}`
      : `No guest answered ${resolverOf(address)} for ${address}. ${lab.frames.explain()}`;
  return lab.waiter(nic => nic.has(address)).wait(`pinging ${address}`, exchange, {timeout, explain});
}
