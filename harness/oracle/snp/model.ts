// The Simple Network Protocol of an Ethernet interface (UEFI 2.10, 24.1). The mode is an output of every call.
import {InputError} from '../../base/errors.ts';
import {didYouMean} from '../../input/validate.ts';
import {broadcastMac} from '../../net/packets/address.ts';
import type {Model, Turn, Values} from '../model/model.ts';
import {mCastIpToMac, receiveFilters, stationAddress} from './addressing.ts';
import {initialize, reset, shutdown, start, stop} from './lifecycle.ts';
import {nvData} from './nv-data.ts';
import {headerSize, isInitialized, type SnpState} from './state.ts';
import {statistics} from './statistics.ts';
import {arrive, getStatus, receive, transmit, waitForPacket} from './traffic.ts';

type Call = (state: SnpState, turn: Turn, input: Values) => Values;

const setCable =
  (hasCable: boolean): Call =>
  state => {
    state.isMediaKnown &&= state.hasCable === hasCable;
    state.hasCable = hasCable;
    return {};
  };

const calls: Record<string, Call> = {
  'SimpleNetwork.start': start,
  'SimpleNetwork.stop': stop,
  'SimpleNetwork.initialize': initialize,
  'SimpleNetwork.reset': reset,
  'SimpleNetwork.shutdown': shutdown,
  'SimpleNetwork.receiveFilters': receiveFilters,
  'SimpleNetwork.stationAddress': stationAddress,
  'SimpleNetwork.statistics': statistics,
  'SimpleNetwork.mCastIpToMac': mCastIpToMac,
  'SimpleNetwork.nvData': nvData,
  'SimpleNetwork.getStatus': getStatus,
  'SimpleNetwork.transmit': transmit,
  'SimpleNetwork.receive': receive,
  'SimpleNetwork.waitForPacket': waitForPacket,
  'cable.pull': setCable(false),
  'cable.plug': setCable(true),
};

export function callNamed(name: string): Call {
  const call = Object.hasOwn(calls, name) ? calls[name] : undefined;
  if (call !== undefined) return call;
  throw new InputError(`The subject "snp" has no call "${name}"${didYouMean(name, Object.keys(calls))}`);
}

function modeOf(state: SnpState): Values {
  const {abilities, groups} = state;
  return {
    state: `EfiSimpleNetwork${isInitialized(state) ? 'Initialized' : state.isStarted ? 'Started' : 'Stopped'}`,
    hwAddressSize: 6,
    mediaHeaderSize: headerSize,
    broadcastAddress: broadcastMac,
    ifType: 1,
    ...abilities,
    ...(state.isOpen && {
      currentAddress: state.address,
      receiveFilterSetting: state.filters,
      mCastFilter: groups,
    }),
    ...(state.isMediaKnown && abilities.mediaPresentSupported && {mediaPresent: state.hasCable}),
  };
}

export const snpModel: Model<SnpState> = {
  call: (state, turn, name, input) => ({...callNamed(name)(state, turn, input), mode: modeOf(state)}),
  receive: arrive,
  // Nothing in the protocol depends on time.
  advance(): void {},
};
