// Reassembly of fragments (RFC 791, 3.2; RFC 8200, 4.5).
import {BoundedMap} from '../bounded-map.ts';
import {fragmentUnit, type Ip4} from './ip4.ts';
import {type Ip6, longestIp6Payload} from './ip6.ts';

const mostDatagrams = 16;
// RFC 1122, 3.3.2 recommends 60 to 120 s.
const lifetimeMs = 60_000;

interface Unfinished {
  startMs: number;
  data: Buffer;
  /** One flag for each 8 bytes. */
  received: Uint8Array;
  length?: number;
}

export class Reassembler {
  readonly #datagrams = new BoundedMap<string, Unfinished>(mostDatagrams);

  /** The whole payload, once `packet` completes it. `packet` must have no defect. */
  add(packet: Ip4 | Ip6, timeMs: number): Buffer | undefined {
    const {fragmentOffset, moreFragments, payload} = packet;
    if (fragmentOffset === 0 && !moreFragments) return payload;
    const key = `${packet.source} ${packet.destination} ${packet.protocol} ${packet.identification}`;
    const end = fragmentOffset + payload.length;
    const [firstUnit, endUnit] = [fragmentOffset / fragmentUnit, Math.ceil(end / fragmentUnit)];
    let datagram = this.#datagrams.get(key);
    // Other bytes for the same place mean that the identification is in use again, as after a reset.
    const conflicts =
      datagram?.received[firstUnit] === 1 && !datagram.data.subarray(fragmentOffset, end).equals(payload);
    if (!datagram || conflicts || timeMs - datagram.startMs > lifetimeMs) {
      datagram = {
        startMs: timeMs,
        data: Buffer.alloc(longestIp6Payload),
        received: new Uint8Array(Math.ceil(longestIp6Payload / fragmentUnit)),
      };
      this.#datagrams.set(key, datagram);
    }
    datagram.data.set(payload, fragmentOffset);
    datagram.received.fill(1, firstUnit, endUnit);
    if (!moreFragments) datagram.length = end;
    const {length, received, data} = datagram;
    if (length === undefined || received.subarray(0, Math.ceil(length / fragmentUnit)).includes(0))
      return undefined;
    this.#datagrams.delete(key);
    return Buffer.from(data.subarray(0, length));
  }
}
