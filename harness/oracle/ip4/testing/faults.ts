// Faults planted in the running guest's IP4 driver, each with the shipped case that must catch it.
import {decodeEthernet, encodeEthernet} from '../../../net/packets/ethernet.ts';
import {decodeIp4, encodeFragment} from '../../../net/packets/ip4.ts';

/** Stands in for a function of each child that is made from now on. A restart ends it. */
const wrap = (name, interceptor) => async twin => {
  const {uefi} = twin;
  const [service] = await uefi.all('Ip4ServiceBinding');
  await uefi.intercept('Ip4ServiceBinding', service, 'createChild', async (input, original) => {
    const made = await original(input);
    const child = await uefi.on(made.childHandle, 'Ip4');
    await uefi.intercept('Ip4', child, name, interceptor);
    return made;
  });
};
const configuring = changes =>
  wrap('configure', ({ipConfigData}, original) =>
    original({ipConfigData: ipConfigData && {...ipConfigData, ...changes}}),
  );

/** `change` gives other fields for a packet, or null to lose it. The checksum is put right. */
const onWire = change => twin =>
  twin.tamper(frame => {
    const ethernet = decodeEthernet(frame, []);
    const packet = ethernet.etherType === 'ip4' ? decodeIp4(ethernet.payload, []) : undefined;
    const changes = packet && change(packet);
    if (!changes) return changes === null ? null : frame;
    const {mac = ethernet.destination, ...fields} = changes;
    const payload = encodeFragment({...packet, ...fields, checksum: undefined, totalLength: undefined});
    return encodeEthernet({...ethernet, destination: mac, payload});
  });

export const faults = {
  'Routes() takes the same route twice': {
    plant: wrap('routes', async (input, original) => {
      const {status} = await original(input);
      return status === 'EFI_ACCESS_DENIED' ? 'EFI_SUCCESS' : status;
    }),
    caughtBy: 'routes by the longest prefix',
    difference: /status: expected .*EFI_ACCESS_DENIED/,
  },
  'a deleted route stays': {
    plant: wrap('routes', (input, original) =>
      input.deleteRoute && input.subnetMask !== '0.0.0.0' ? 'EFI_SUCCESS' : original(input),
    ),
    caughtBy: 'routes by the longest prefix',
    difference: /ethernet\.destination: expected .*00:01.*actual .*00:02/,
  },
  'a datagram goes to the wrong next hop': {
    plant: onWire(({destination}) => destination === '203.0.113.9' && {mac: '02:00:00:00:00:01'}),
    caughtBy: 'routes by the longest prefix',
    difference: /ethernet\.destination: expected .*00:02.*actual .*00:01/,
  },
  'a /32 has no gateway to fall back on': {
    plant: wrap('routes', () => 'EFI_SUCCESS'),
    caughtBy: 'falls back from a /32 to the gateway',
    difference: /advancing 4000 ms/,
  },
  'a fragment is lost': {
    plant: onWire(({fragmentOffset, moreFragments}) =>
      fragmentOffset > 0 && moreFragments ? null : undefined,
    ),
    caughtBy: 'sends fragments and options',
    difference: /actual not sent/,
  },
  'the last fragment has another identification': {
    plant: onWire(
      ({fragmentOffset, moreFragments, identification}) =>
        fragmentOffset > 0 && !moreFragments && {identification: identification ^ 1},
    ),
    caughtBy: 'sends fragments and options',
    difference: /receiving.*\n.*frame/,
  },
  'an option is not copied into later fragments': {
    plant: onWire(({fragmentOffset}) => fragmentOffset > 0 && {options: Buffer.alloc(0)}),
    caughtBy: 'sends fragments and options',
    difference: /receiving.*\n.*frame/,
  },
  'the time to live is one short': {
    plant: onWire(({timeToLive}) => ({timeToLive: timeToLive - 1})),
    caughtBy: 'queues datagrams behind ARP',
    difference: /ip4\.timeToLive: expected 64, actual 63/,
  },
  'Cancel() signals nothing': {
    plant: wrap('cancel', () => 'EFI_SUCCESS'),
    caughtBy: 'cancels tokens',
    difference: /event a\.t: expected signalled/,
  },
  'every child gets broadcasts': {
    plant: configuring({acceptBroadcast: true}),
    caughtBy: 'delivers to each child that asks',
    difference: /event a\.r: expected not signalled/,
  },
  'a waiting datagram never goes stale': {
    plant: configuring({receiveTimeout: 0}),
    caughtBy: 'keeps a datagram until ReceiveTimeout',
    difference: /event a\.r1\.data/,
  },
  'leaving a group is not announced': {
    plant: onWire(({destination}) => (destination === '224.0.0.2' ? null : undefined)),
    caughtBy: 'joins and leaves groups',
    difference: /Ip4\.configure.*\n.*actual not sent/,
  },
  'an echo reply is cut short': {
    plant: onWire(({protocol, payload}) => protocol === 'icmp' && {payload: payload.subarray(0, -2)}),
    caughtBy: 'answers pings at the default address',
    difference: /receiving.*\n.*frame/,
  },
};
