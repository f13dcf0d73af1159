// Each fault is planted in the running guest, and the steps of a shipped scenario must catch it.
import test from 'ava';
import {cases} from '../../../scenarios/oracle/snp-cases.ts';
import {e1000, oracleTwin, virtioNet} from '../../index.ts';
import {ModelDifference} from '../twin/twin.ts';

const twins = {};
test.before(async () => {
  twins.virtioNet = await oracleTwin({subject: 'snp', nic: virtioNet});
  twins.e1000 = await oracleTwin({subject: 'snp', nic: e1000});
});
test.after.always(() => Promise.all(Object.values(twins).map(twin => twin.vm.stop())));

const wrap = (name, interceptor) => async twin => {
  const snp = await twin.uefi.find('SimpleNetwork');
  return twin.uefi.intercept('SimpleNetwork', snp, name, interceptor);
};
const changing = (name, change) => wrap(name, async (input, original) => change(await original(input)));
const renaming = (name, from, to) =>
  changing(name, out => ({...out, status: out.status === from ? to : out.status}));
const onFrame = change =>
  changing('receive', out => (out.status === 'EFI_SUCCESS' ? {...out, ...change(out)} : out));
const onWire = change => twin => twin.tamper(change);

const caught = test.macro(async (t, plant, title, message, nic = 'virtioNet') => {
  const twin = twins[nic];
  const undo = await plant(twin);
  try {
    await t.throwsAsync(cases[title](twin), {instanceOf: ModelDifference, message});
  } finally {
    await undo();
    await twin.restart();
  }
});

const states = 'has three states';
const addresses = 'checks filters and addresses';
const sending = 'fills in headers and recycles buffers';
const receiving = 'receives in order';

const faults = {
  'a second Start() succeeds': [
    renaming('start', 'EFI_ALREADY_STARTED', 'EFI_SUCCESS'),
    states,
    /expected "EFI_ALREADY_STARTED"/,
  ],
  "iPXE's quirk in another driver": [
    renaming('getStatus', 'EFI_NOT_STARTED', 'EFI_SUCCESS'),
    states,
    /getStatus.*\n.*expected "EFI_NOT_STARTED"/,
  ],
  'Reset() does nothing': [
    wrap('reset', () => 'EFI_SUCCESS'),
    'Reset() empties both queues',
    /txBuf: expected null, actual 1/,
    'e1000',
  ],
  'Shutdown() does nothing': [
    wrap('shutdown', () => 'EFI_SUCCESS'),
    states,
    /shutdown.*status: expected "EFI_NOT_STARTED", actual "EFI_SUCCESS"/s,
  ],
  'a filter that the driver lacks is accepted': [
    wrap('receiveFilters', () => 'EFI_SUCCESS'),
    addresses,
    /receiveFilters.*MULTICAST/,
  ],
  'the multicast mapping keeps 24 bits': [
    changing('mCastIpToMac', out => ({...out, mac: out.mac.replace(':7f:', ':ff:')})),
    addresses,
    /mac: expected "01:00:5e:7f:ff:fa"/,
  ],
  'the protocol goes out in host order': [
    onWire(frame =>
      Buffer.concat([frame.subarray(0, 12), frame.subarray(12, 14).swap16(), frame.subarray(14)]),
    ),
    sending,
    /etherType/,
  ],
  'the source address is not filled in': [
    onWire(frame => frame.fill(0, 6, 12)),
    sending,
    /ethernet.source: expected "52:54/,
  ],
  'a frame of full size is lost': [
    onWire(frame => (frame.length < 1514 ? frame : null)),
    sending,
    /actual not sent/,
  ],
  'a frame goes out twice': [onWire(frame => [frame, frame]), sending, /expected not sent/],
  'a buffer is never recycled': [
    changing('getStatus', out => ({...out, txBuf: 0})),
    sending,
    /txBuf: expected 1, actual null/,
  ],
  'no transmit interrupt': [
    changing('getStatus', out => ({...out, interruptStatus: 0})),
    'GetStatus() shows a transmit interrupt',
    /interruptStatus/,
  ],
  'a received frame lacks its last byte': [
    onFrame(({buffer}) => ({buffer: buffer.subarray(0, -1), bufferSize: buffer.length - 1})),
    receiving,
    /bufferSize: expected 100, actual 99/,
  ],
  'source and destination are swapped': [
    onFrame(out => ({srcAddr: out.destAddr, destAddr: out.srcAddr})),
    receiving,
    /srcAddr/,
  ],
  'a buffer that is too small loses the frame': [
    wrap('receive', async (input, original) => {
      const out = await original(input);
      if (out.status === 'EFI_BUFFER_TOO_SMALL') await original({});
      return out;
    }),
    'Receive() refuses a buffer that is too small',
    /bufferSize: expected 1514, actual 42/,
  ],
  'the media state is stale': [
    wrap('getStatus', () => 'EFI_SUCCESS'),
    'notices its cable',
    /mediaPresent: expected false/,
  ],
  'statistics are not reset': [
    wrap('statistics', async (input, original) => {
      // The table is passed on as bytes, in memory of the fault's own.
      const {memory} = twins.e1000.uefi;
      const table = await memory.allocate(208);
      const {status, statisticsSize} = await original({...input, reset: false, statisticsTable: table});
      const bytes = (await table.read()).subarray(0, statisticsSize);
      return {status, statisticsSize, ...(input.statisticsTable !== null && {statisticsTable: bytes})};
    }),
    'Statistics() counts frames, and is reset',
    /xTotalFrames: expected 0, actual [1-9]/,
    'e1000',
  ],
};

for (const [title, fault] of Object.entries(faults)) test.serial(title, caught, ...fault);

test.serial('a wrong step is refused, with the cure', async t => {
  const twin = twins.virtioNet;
  const refuses = (step, message) => t.throwsAsync(twin.step(step), {name: 'InputError', message});
  await refuses({call: 'SimpleNetwork.transmitt'}, /did you mean "SimpleNetwork.transmit"/);
  await refuses({call: 'SimpleNetwork.transmit', input: {buffer: 'xy'}}, /hexadecimal/);
  await refuses({call: 'SimpleNetwork.stationAddress', input: {new: '1:2'}}, /a MAC address such as/);
  await refuses({receive: 'abc'}, /hexadecimal/);
  await refuses({advance: -1}, /advance/);
});
