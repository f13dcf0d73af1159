// Generated traffic from IP4's peers: datagrams, fragments with loss and reordering, ICMP, IGMP and ARP replies.
import fc from 'fast-check';
import {server} from '../../net/address-plan.ts';
import {buildFrames, checkDescription, type FrameDescription} from '../../net/description.ts';
import {broadcastIp, zeroIp} from '../../net/packets/address.ts';
import {encodeIcmp, type Icmp} from '../../net/packets/icmp.ts';
import {allSystems, encodeIgmp} from '../../net/packets/igmp.ts';
import {encodeFragment} from '../../net/packets/ip4.ts';
import {weighted} from '../model/arbitraries.ts';
import type {Step} from '../model/model.ts';

const guestMac = '52:54:00:12:34:56';
export const own = ['192.0.2.100', '192.0.2.101', '198.51.100.100'] as const;
export const gateways = [server.address, '192.0.2.2'] as const;
export const neighbours = ['192.0.2.7', ...gateways, '198.51.100.7'] as const;
export const far = ['203.0.113.9', '203.0.113.200'] as const;
// The first two share a MAC.
export const groups = ['239.1.2.3', '239.129.2.3', '224.0.0.251', allSystems] as const;
export const broadcasts = [broadcastIp, '192.0.2.255'] as const;
// 253 is for experiments (RFC 3692).
export const protocol = fc.constantFrom(17, 17, 17, 253);
// Router alert, which is copied into fragments; a time stamp, which is not; and both, with padding between.
export const options = fc.constantFrom(
  '',
  '',
  '',
  '94040000',
  '4408050000000000',
  '01940400004408050000000000',
);

export const pattern = (length: number, mark: number): Buffer =>
  Buffer.from(Array.from({length}, (_, at) => (mark + at * 7 + (at >> 8)) & 0xff));

const macOf = (address: string): string =>
  `02:00:00:00:00:${Number(address.split('.')[3]).toString(16).padStart(2, '0')}`;
const stranger = '192.0.2.50';

function arrive(description: FrameDescription): Step[] {
  const around = {
    guestAddress: own[0],
    macOf: (address: string) => (address === stranger ? macOf(address) : guestMac),
    nextIdentification: () => 1,
  };
  return buildFrames(checkDescription(description), around).map(frame => ({receive: frame.toString('hex')}));
}

export function arpReply(senderIp: string, targetIp: string = own[0]): Step[] {
  return arrive({ethernet: {source: macOf(senderIp)}, arp: {operation: 'reply', senderIp, targetIp}});
}

const source = fc.constantFrom(...neighbours, far[0]);
const destination = weighted<string>(
  [5, fc.constantFrom(own[0], ...own)],
  [2, fc.constantFrom(...broadcasts, ...groups, stranger)],
);
const rarely = <T>(value: T): fc.Arbitrary<T | undefined> =>
  weighted<T | undefined>([15, fc.constant(undefined)], [1, fc.constant(value)]);
const checksum = fc.oneof(rarely(0xbad), rarely(0));

const datagram = fc
  .record({
    source,
    destination,
    protocol,
    checksum,
    timeToLive: fc.constantFrom(64, 1),
    identification: fc.nat(9),
  })
  .chain(ip4 =>
    fc
      .tuple(options, fc.constantFrom(1, 8, 100, 1400))
      .map(([hex, size]) =>
        arrive({ip4: {...ip4, options: Buffer.from(hex, 'hex'), payload: pattern(size, ip4.identification)}}),
      ),
  );

// One identification always has the same data and cuts. edk2 garbles fragments that overlap in part.
const fragments = fc
  .tuple(
    fc.constantFrom(17 as const, 'icmp' as const),
    fc.array(fc.nat(2), {minLength: 1, maxLength: 4}),
    fc.boolean(),
  )
  .map(([protocol, order, isWhole]) => {
    const data =
      protocol === 17 ? pattern(44, 3) : encodeIcmp({type: 'echo-request', payload: pattern(36, 5)});
    return (isWhole ? [...new Set([...order, 2, 1, 0])] : order).flatMap(index => {
      const [fragmentOffset, payload] = [index * 16, data.subarray(index * 16, index * 16 + 16)];
      return arrive({
        ip4: {
          source: neighbours[0],
          protocol,
          identification: 77,
          fragmentOffset,
          moreFragments: index < 2,
          payload,
        },
      });
    });
  });

const ping = fc
  .tuple(
    source,
    destination,
    checksum,
    fc.constantFrom<Icmp['type']>('echo-request', 'echo-request', 'echo-reply', 13, 99),
    fc.nat(9),
  )
  .map(([source, destination, checksum, type, sequence]) =>
    arrive({ip4: {source, destination}, icmp: {type, checksum, sequence, payload: pattern(12, sequence)}}),
  );
const longPing = source.map(source => arrive({ip4: {source}, icmp: {payload: pattern(2000, 1)}}));

const icmpError = fc
  .tuple(
    fc.constantFrom('destination-unreachable', 'time-exceeded', 'redirect'),
    protocol,
    fc.constantFrom(...far),
  )
  .map(([type, protocol, destination]) => {
    const payload = encodeFragment({
      source: own[0],
      destination,
      protocol,
      identification: 1,
      payload: pattern(8, 0),
    });
    // In a redirect, these two are the address 192.0.2.2.
    const gateway = type === 'redirect' ? {identifier: 0xc000, sequence: 0x0202} : {};
    return arrive({icmp: {type, code: 1, ...gateway, payload}});
  });

const igmp = fc
  .tuple(
    fc.constantFrom('query', 'v2-report'),
    fc.constantFrom(zeroIp, ...groups),
    fc.constantFrom(0, 20, 100),
  )
  .map(([type, group, maxResponseTime]) => {
    const payload = encodeIgmp({type, group, maxResponseTime});
    return arrive({
      ip4: {destination: group === zeroIp ? allSystems : group, protocol: 'igmp', timeToLive: 1, payload},
    });
  });

const arp = fc
  .tuple(fc.constantFrom(...neighbours, far[0]), fc.constantFrom(own[0], ...own))
  .map(pair => arpReply(...pair));

export const traffic = weighted(
  [8, datagram],
  [3, fragments],
  [4, ping],
  [1, longPing],
  [2, icmpError],
  [1, igmp],
  [5, arp],
);
