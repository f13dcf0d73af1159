import test from 'ava';
import fc from 'fast-check';
import {play} from '../model/judge.ts';
import {advanceArp, askFor, callArp, cancelAsking, initialArp, openChild, receiveArp} from './index.ts';
import {decodePacket, encodePacket} from './packet.ts';
import {ip4Family} from './state.ts';
import {steps} from './steps.ts';

const mac = '52:54:00:12:34:56';
const gateway = {ip: '192.0.2.1', mac: '02:00:c0:00:02:01'};

/** The model by itself, below a driver that falls back on the gateway. */
function owned() {
  const asked = [];
  const heard = [];
  const turn = {
    pick: (_, [first]) => first,
    quirk: () => false,
    send: ({frames: [frame]}) => asked.push(decodePacket(frame, mac).targetSw),
  };
  const hear = outcome => {
    heard.push([outcome.tag, outcome.mac]);
    if (outcome.tag === 'direct') askFor(arp, 'ip4', gateway.ip, 'routed');
  };
  const arp = {state: initialArp(mac), turn, hear};
  openChild(arp, 'ip4', '192.0.2.100');
  return {arp, asked, heard};
}

test('a driver above hears of a failure in time to ask for another address', t => {
  const {arp, asked, heard} = owned();
  t.is(askFor(arp, 'ip4', '192.0.2.7', 'direct', gateway.ip).status, 'EFI_NOT_READY');
  advanceArp(arp, 2000);
  t.deepEqual(asked, ['192.0.2.7', '192.0.2.7', '192.0.2.7', gateway.ip, gateway.ip]);
  const reply = {family: ip4Family, operation: 2, targetHw: mac, targetSw: '192.0.2.100'};
  receiveArp(arp, encodePacket(mac, {...reply, senderHw: gateway.mac, senderSw: gateway.ip}));
  t.deepEqual(heard, [
    ['direct', undefined],
    ['routed', gateway.mac],
  ]);
  t.deepEqual(askFor(arp, 'ip4', gateway.ip, 'again'), {status: 'EFI_SUCCESS', mac: gateway.mac});
});

test('a cancelled request is heard of, and is not retried', t => {
  const {arp, asked, heard} = owned();
  askFor(arp, 'ip4', '192.0.2.7', 'first');
  askFor(arp, 'ip4', '192.0.2.8', 'second');
  cancelAsking(arp, 'ip4', 'first');
  advanceArp(arp, 500);
  t.deepEqual(heard, [['first', undefined]]);
  t.deepEqual(asked, ['192.0.2.7', '192.0.2.8', '192.0.2.8']);
});

test('without quirks, an address has one entry at most, and each request is signalled once', t => {
  const model = {
    call: (state, turn, name, input) => callArp({state, turn}, name, input),
    receive: (state, turn, frame) => receiveArp({state, turn}, frame),
    advance: (state, turn, ms) => advanceArp({state, turn}, ms),
  };
  const property = fc.property(steps, run => {
    const state = initialArp(mac);
    let owed = 0;
    for (const step of [...run, {advance: 60_000}]) {
      const {outputs, events} = play(model, state, step);
      const isAccepted = ['EFI_SUCCESS', 'EFI_NOT_READY'].includes(outputs.status);
      owed += Number(step.call === 'Arp.request' && step.input.event !== null && isAccepted) - events.length;
      const keys = state.entries.map(({family, sw, hw}) => (sw ? `${family.type} ${sw}` : hw));
      if (new Set(keys).size < keys.length) return false;
    }
    return owed === 0;
  });
  t.notThrows(() => fc.assert(property, {seed: 1, numRuns: 200}));
});
