import type {Duration} from '../base/duration.ts';
import type {Pattern} from '../input/match.ts';
import {server} from './address-plan.ts';
import type {CheckedDescription} from './description.ts';
import type {Frame} from './frame.ts';
import type {Lab} from './lab.ts';

export interface PingOptions {
  /** Bytes of data, 56 unless given. More than 1472 makes fragments. */
  size?: number | undefined;
  timeout?: Duration | undefined;
}

const repeatMs = 1000;

/** Resolves `address` afresh, which also waits for the guest to take it, and then exchanges an echo with it. */
export function ping(
  lab: Lab,
  address: string,
  identifier: number,
  {size = 56, timeout}: PingOptions,
): Promise<Frame> {
  const payload = Buffer.from(Array.from({length: size}, (_, index) => index % 251));
  const echo = {identifier, payload};
  const echoReply: Pattern<Frame> = {
    direction: 'from-guest',
    ip4: {source: address},
    icmp: {type: 'echo-reply', ...echo},
  };
  let isResolved = false;

  async function ask(
    question: () => CheckedDescription,
    answer: Pattern<Frame>,
    signal: AbortSignal,
  ): Promise<Frame> {
    const answered = lab.frames.next(answer, signal);
    let timer: NodeJS.Timeout | undefined;
    const asking = new Promise<never>((_, reject) => {
      const askOnce = (): void => {
        try {
          lab.sendDescribed(question());
        } catch (error) {
          reject(error);
        }
      };
      timer = setInterval(askOnce, repeatMs);
      askOnce();
    });
    return Promise.race([answered, asking]).finally(() => clearInterval(timer));
  }

  async function exchange(signal: AbortSignal): Promise<Frame> {
    const {arp} = await ask(
      () => ({arp: {targetIp: address}}),
      {
        direction: 'from-guest',
        defects: [],
        arp: {operation: 'reply', senderIp: address, targetIp: server.address},
      },
      signal,
    );
    isResolved = true;
    let sequence = 0;
    const to = {ethernet: {destination: arp?.senderMac}, ip4: {destination: address}};
    return ask(
      () => ({...to, icmp: {...echo, sequence: ++sequence & 0xffff}}),
      {...echoReply, defects: []},
      signal,
    );
  }

  const explain = (): string =>
    isResolved
      ? `${address} answered ARP, but not the echo request. ${lab.frames.explain(echoReply)}`
      : `No guest answered ARP for ${address}. ${lab.frames.explain()}`;
  return lab.waiter(nic => nic.address === address).wait(`pinging ${address}`, exchange, {timeout, explain});
}
