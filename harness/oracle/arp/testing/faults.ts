// Faults planted in the running guest's ARP driver, each with the shipped case that must catch it.
import {efi} from '../../../index.ts';
import {Arp} from '../../../uefi/protocols/arp.ts';

// With the pointers left as they are, so that a call can be passed on untouched.
const {POINTER, UINT8, UINT32, method} = efi;
const RawArp = efi.protocol({
  name: 'RawArp',
  guid: Arp.guid,
  members: {
    configure: method({configData: POINTER}),
    add: method({deny: UINT8, sw: POINTER, hw: POINTER, timeout: UINT32, overwrite: UINT8}),
    find: method({bySw: UINT8, key: POINTER, length: POINTER, count: POINTER, list: POINTER, refresh: UINT8}),
    delete: method({bySw: UINT8, key: POINTER}),
    flush: method({}),
    request: method({sw: POINTER, event: POINTER, hw: POINTER}),
    cancel: method({sw: POINTER, event: POINTER}),
  },
});

/** Stands in for a function of each child that is made from now on. A restart ends it. */
const wrap = (name, interceptor) => async twin => {
  const {uefi} = twin;
  const [service] = await uefi.all('ArpServiceBinding');
  await uefi.intercept('ArpServiceBinding', service, 'createChild', async (input, original) => {
    const made = await original(input);
    await uefi.intercept(RawArp, await uefi.on(made.childHandle, RawArp), name, interceptor);
    return made;
  });
};
const changing = (name, changes) => wrap(name, (input, original) => original({...input, ...changes}));
const onWire = change => twin => twin.tamper(change);

const nth = (number, change) => twin => {
  let count = 0;
  return twin.tamper(frame => (++count === number ? change(frame) : frame));
};

export const faults = {
  'Cancel() succeeds with nothing to cancel': {
    plant: wrap('cancel', async (input, original) => (await original(input)) && 'EFI_SUCCESS'),
    caughtBy: 'cancels requests, and ends them by Add() or a reset',
    difference: /status: expected .*EFI_NOT_FOUND/,
  },
  'a reset leaves requests open': {
    plant: wrap('configure', (input, original) => (input.configData ? original(input) : 'EFI_SUCCESS')),
    caughtBy: 'cancels requests, and ends them by Add() or a reset',
    difference: /event e: expected signalled/,
  },
  'a cached address signals no event': {
    plant: wrap('request', async (input, original) => {
      const cached = await original({...input, event: 0});
      return cached.status === 'EFI_SUCCESS' ? cached : original(input);
    }),
    caughtBy: 'resolves unicast, broadcast and multicast addresses',
    difference: /event e: expected signalled/,
  },
  'a request is sent twice': {
    plant: nth(1, frame => [frame, frame]),
    caughtBy: 'resolves unicast, broadcast and multicast addresses',
    difference: /frame: expected not sent/,
  },
  'a retry is skipped': {
    plant: nth(3, () => null),
    caughtBy: 'retries, and gives up',
    difference: /advancing.*\n.*actual not sent/,
  },
  'a reply is broadcast': {
    plant: onWire(frame => frame.fill(0xff, 0, 6)),
    caughtBy: 'answers for its own address, and learns as RFC 826 says',
    difference: /ethernet\.destination: expected .*02:00:00:00:00:07/,
  },
  'an entry never goes stale': {
    plant: wrap('add', (input, original) => original({...input, timeout: input.timeout * 100})),
    caughtBy: 'ages entries, unless they are refreshed or permanent',
    difference: /entryCount: expected 1, actual 2/,
  },
  'Find() does not refresh': {
    plant: changing('find', {refresh: 0}),
    caughtBy: 'ages entries, unless they are refreshed or permanent',
    difference: /entryCount: expected 2, actual 1/,
  },
  'Add() always overwrites': {
    plant: changing('add', {overwrite: 1}),
    caughtBy: 'adds, finds, deletes and flushes entries',
    difference: /status: expected .*EFI_ACCESS_DENIED/,
  },
  'Flush() keeps its entries': {
    plant: wrap('flush', () => 'EFI_SUCCESS'),
    caughtBy: 'adds, finds, deletes and flushes entries',
    difference: /Arp\.flush.*\n.*EFI_NOT_FOUND/,
  },
  'Delete() ignores its key': {
    plant: changing('delete', {key: 0}),
    caughtBy: 'adds, finds, deletes and flushes entries',
    difference: /Arp\.delete.*\n.*actual .*EFI_NOT_FOUND/,
  },
  'a denied hardware address is answered': {
    plant: wrap('add', (input, original) => (input.deny && input.hw ? 'EFI_SUCCESS' : original(input))),
    caughtBy: 'keeps away from denied addresses',
    difference: /receiving.*\n.*frame: expected not sent/,
  },
};
