// Finds the MAC address of a guest as a host would, by ARP or by neighbour discovery.
import {InputError} from '../base/errors.ts';
import type {Pattern} from '../input/match.ts';
import {server} from './address-plan.ts';
import type {CheckedDescription} from './description.ts';
import type {Frame} from './frame.ts';
import type {Lab} from './lab.ts';
import {isIp6} from './packets/address6.ts';

export const repeatMs = 1000;

/** Refuses an address of a family that the lab lacks. */
export function checkFamily(lab: Lab, address: string, call: string): void {
  const {ipv4 = true, ipv6} = lab.options;
  // The guest could not find the way back.
  if (!(isIp6(address) ? ipv6 : ipv4)) {
    const cure = isIp6(address) ? 'IPv6; give network() "ipv6: true"' : 'IPv4; remove "ipv4: false"';
    throw new InputError(`${call}: ${address} cannot answer on a network without ${cure}`);
  }
}

/** Sends a question each second until a sound frame from a guest answers it. */
export async function askUntilAnswered(
  lab: Lab,
  question: () => CheckedDescription,
  answer: Pattern<Frame>,
  signal: AbortSignal,
): Promise<Frame> {
  const answered = lab.frames.next({direction: 'from-guest', defects: [], ...answer}, signal);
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

/** What asks for an address of this family, for a message. */
export const resolverOf = (address: string): string => (isIp6(address) ? 'a neighbour solicitation' : 'ARP');

/** It asks afresh, and so also waits for the guest to take the address. */
export async function resolveMac(
  lab: Lab,
  address: string,
  signal: AbortSignal,
): Promise<string | undefined> {
  const [question, answer]: [CheckedDescription, Pattern<Frame>] = isIp6(address)
    ? [{ndp: {target: address}}, {ndp: {type: 'neighbour-advertisement', target: address, solicited: true}}]
    : [{arp: {targetIp: address}}, {arp: {operation: 'reply', senderIp: address, targetIp: server.address}}];
  const {arp, ndp, ethernet} = await askUntilAnswered(lab, () => question, answer, signal);
  return arp?.senderMac ?? ndp?.targetMac ?? ethernet?.source;
}
