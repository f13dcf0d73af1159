// Statistics() (UEFI 2.10, 24.1.9). When a frame is counted is up to the driver, so each counter has two bounds.

import {broadcastMac, isGroupMac, readMac} from '../../net/packets/address.ts';
import {statisticNames} from '../../uefi/protocols/simple-network.ts';
import {habit} from '../model/choices.ts';
import {Allowed, type Turn, type Values} from '../model/model.ts';
import {known} from './quirks.ts';
import {type Counts, lacking, refusal, type SnpState, wrongArgument} from './state.ts';

const counterSize = 8;
// Before UEFI 2.5 the table lacked its last four counters.
const [fullSize, earlySize] = [
  statisticNames.length * counterSize,
  (statisticNames.length - 4) * counterSize,
];
const shortestOnWire = 64;
const checkSequenceSize = 4;

export function add(total: Counts, counts: Counts): void {
  for (const [name, count] of Object.entries(counts)) if (count > 0) total[name] = (total[name] ?? 0) + count;
}

/** Notes what a good frame may add to the counters, and gives what it must add. */
export function count(state: SnpState, side: 'rx' | 'tx', frame: Buffer): Counts {
  const destination = readMac(frame, 0);
  const kind = destination === broadcastMac ? 'Broadcast' : isGroupMac(destination) ? 'Multicast' : 'Unicast';
  const frames = {[`${side}TotalFrames`]: 1, [`${side}GoodFrames`]: 1, [`${side}${kind}Frames`]: 1};
  add(state.most, {
    ...frames,
    [`${side}TotalBytes`]: Math.max(frame.length + checkSequenceSize, shortestOnWire),
    [`${side}UndersizeFrames`]: Number(frame.length < shortestOnWire),
    [`${side}OversizeFrames`]: Number(frame.length > state.abilities.maxPacketSize),
  });
  return {...frames, [`${side}TotalBytes`]: frame.length};
}

function table(state: SnpState, turn: Turn, size: number): Values {
  const names = statisticNames.slice(0, Math.floor(size / counterSize));
  const isKeptByAll = (name: string): boolean => /(Total|Good|Dropped)Frames$/.test(name);
  const hasZeros =
    names.some(name => !isKeptByAll(name) && state.least[name]) && turn.quirk(known.unkeptCountersAreZero);
  return Object.fromEntries(
    names.map(name => {
      if (hasZeros && !isKeptByAll(name)) return [name, 0];
      const [least, most] = [state.least[name] ?? 0, state.most[name] ?? 0];
      const accepts = (actual: unknown): boolean =>
        actual === null || (typeof actual === 'number' && actual >= least && actual <= most);
      return [name, new Allowed(least, least === most ? `${least}` : `${least} to ${most}`, accepts)];
    }),
  );
}

function clear(state: SnpState): void {
  state.most = {};
  for (const buffer of state.unrecycled) add(state.most, buffer.counts);
  const slack = state.unrecycled.length * shortestOnWire;
  add(state.most, {txTotalBytes: slack, txUndersizeFrames: state.unrecycled.length});
}

export function statistics(state: SnpState, turn: Turn, input: Values): Values {
  const room = input.statisticsSize === undefined ? fullSize : (input.statisticsSize as number | null);
  const hasTable = input.statisticsTable !== null;
  const status =
    lacking(state, turn, 'Statistics()') ??
    refusal(state, turn, wrongArgument(turn, room === null && hasTable && 'EFI_INVALID_PARAMETER'));
  if (status) return {status};

  let outputs: Values = {status: 'EFI_SUCCESS'};
  if (room !== null) {
    const needed = habit({state, turn}, 'the table is that of UEFI 2.5') ? fullSize : earlySize;
    const statisticsSize = Math.min(room, needed);
    outputs =
      (room < needed || !hasTable) && !turn.quirk(known.statisticsCutShort)
        ? {status: 'EFI_BUFFER_TOO_SMALL', statisticsSize: needed}
        : {
            ...outputs,
            statisticsSize,
            ...(hasTable && {statisticsTable: table(state, turn, statisticsSize)}),
          };
  }
  if (input.reset) {
    state.least = {};
    for (const buffer of state.unrecycled) buffer.isOwed = false;
    // A call that fails may have reset them or not.
    if (outputs.status === 'EFI_SUCCESS') clear(state);
  }
  return outputs;
}
