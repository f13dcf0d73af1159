// Frames that nothing in a whole capture calls for. A scenario may have its guest send anything, so this is for captures only.
import {BoundedMap} from '../../net/bounded-map.ts';
import type {Frame} from '../../net/frame.ts';
import {isGroupMac, zeroIp} from '../../net/packets/address.ts';
import type {Report} from '../finding.ts';

const mostRemembered = 4096;

function question({arp, ip4, icmp, ip6, icmp6, ndp}: Frame, side: 'request' | 'reply'): string | undefined {
  if (arp?.operation === side)
    return side === 'request' ? `${arp.senderIp} ${arp.targetIp}` : `${arp.targetIp} ${arp.senderIp}`;
  // A request may have gone to a broadcast address or a group, so only the asker is compared.
  const asker = (ip4 ?? ip6)?.[side === 'request' ? 'source' : 'destination'];
  const echo = icmp ?? icmp6;
  if (echo?.type === `echo-${side}`) return `${asker} ${echo.identifier} ${echo.sequence}`;
  // RFC 4861, 4.4: only the answer to a solicitation has that flag.
  if (side === 'request' ? ndp?.type === 'neighbour-solicitation' : ndp?.solicited)
    return `${asker} ${ndp?.target}`;
  return undefined;
}

export class Unexpected {
  readonly #asked = new BoundedMap<string, true>(mostRemembered);
  readonly #addresses: Set<string> | undefined;
  readonly #checksReplies: boolean;
  #hasMissedFrame6 = false;

  /** With `address`, the guest may send from no other that DHCP has not given it. */
  constructor(address: string | undefined, isMidSession: boolean) {
    this.#addresses = address === undefined ? undefined : new Set([address]);
    this.#checksReplies = !isMidSession;
  }

  /** An IPv6 frame could not be read, and may have been a request. */
  missFrame6(): void {
    this.#hasMissedFrame6 = true;
  }

  feed(frame: Frame, report: Report): void {
    const {number, nic, direction, ethernet, arp, ip4, ip6, ndp, dhcp} = frame;
    if (direction === 'to-guest') {
      const asked = question(frame, 'request');
      if (asked !== undefined) this.#asked.set(asked, true);
      if (dhcp?.type === 'ack' && dhcp.chaddr === nic) this.#addresses?.add(dhcp.yiaddr);
      return;
    }
    const source = arp?.senderIp ?? ip4?.source ?? zeroIp;
    if (source !== zeroIp && this.#addresses?.has(source) === false) {
      report({
        frame: number,
        rule: 'source-address',
        field: arp ? 'arp.senderIp' : 'ip4.source',
        expected: [...this.#addresses].join(' or '),
        actual: source,
      });
    }
    const answered = question(frame, 'reply');
    // RFC 5227, 3: a reply to everyone may be an announcement.
    if (
      !this.#checksReplies ||
      (ip6 && this.#hasMissedFrame6) ||
      answered === undefined ||
      this.#asked.get(answered) ||
      isGroupMac(ethernet?.destination ?? '')
    )
      return;
    report({
      frame: number,
      rule: 'unexpected',
      field: arp ? 'arp.operation' : ip6 ? 'icmp6.type' : 'icmp.type',
      expected: 'no reply, since nobody asked',
      actual: arp ? 'reply' : (ndp?.type ?? 'echo-reply'),
    });
  }
}
