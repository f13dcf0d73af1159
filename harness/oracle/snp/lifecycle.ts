// Start(), Stop(), Initialize(), Reset() and Shutdown() (UEFI 2.10, 24.1.2 to 24.1.6).
import {anyOf, habit} from '../model/choices.ts';
import type {Turn, Values} from '../model/model.ts';
import {pickFilters} from './addressing.ts';
import {known} from './quirks.ts';
import {isInitialized, lacking, refusal, type SnpState, wrongState} from './state.ts';
import {add} from './statistics.ts';

const success = {status: 'EFI_SUCCESS'};

function emptyQueues(state: SnpState, turn: Turn): void {
  add(state.most, {txDroppedFrames: state.unrecycled.length, rxDroppedFrames: state.received.length});
  state.received = [];
  state.unrecycled = [];
  const {RECEIVE, TRANSMIT} = state.interrupts;
  if ((RECEIVE || TRANSMIT) && !turn.quirk(known.interruptsOutlastReset))
    state.interrupts = {RECEIVE: false, TRANSMIT: false};
}

function open(state: SnpState, turn: Turn): void {
  if (state.isOpen) return;
  state.isOpen = true;
  // The specification names no first setting, and does not say what becomes of the address and the statistics.
  state.filters = pickFilters(state, turn, () => true);
  state.groups = [];
  state.least = {};
  const {permanentAddress} = state.abilities;
  if (state.address !== permanentAddress)
    state.address = turn.pick('the address after Initialize()', [state.address, permanentAddress]);
}

export function start(state: SnpState, turn: Turn): Values {
  const status = wrongState(turn, state.isStarted && 'EFI_ALREADY_STARTED');
  state.isStarted = true;
  return status ? {status} : success;
}

export function stop(state: SnpState, turn: Turn): Values {
  if (isInitialized(state) && turn.quirk(known.initializedIsNotStarted)) return {status: 'EFI_NOT_STARTED'};
  const status = wrongState(turn, state.isStarted ? state.isOpen && 'EFI_DEVICE_ERROR' : 'EFI_NOT_STARTED');
  if (status) return {status};
  state.isStarted = false;
  return success;
}

export function initialize(state: SnpState, turn: Turn, input: Values): Values {
  const wantsMore = Boolean(input.extraRxBufferSize || input.extraTxBufferSize);
  const status = anyOf(turn, [
    wrongState(turn, !state.isStarted && 'EFI_NOT_STARTED'),
    wantsMore && !habit({state, turn}, 'extra buffers are supported') && 'EFI_UNSUPPORTED',
  ]);
  if (status) return {status};
  if (isInitialized(state)) {
    if (turn.quirk(known.initializedIsNotStarted)) return {status: 'EFI_NOT_STARTED'};
    if (!habit({state, turn}, 'a second Initialize() succeeds')) return {status: 'EFI_DEVICE_ERROR'};
    if (habit({state, turn}, 'a second Initialize() does nothing')) return success;
    emptyQueues(state, turn);
    state.isOpen = false;
  }
  open(state, turn);
  return success;
}

export function reset(state: SnpState, turn: Turn): Values {
  const status = lacking(state, turn, 'Reset()') ?? refusal(state, turn);
  if (status) return {status};
  emptyQueues(state, turn);
  open(state, turn);
  return success;
}

export function shutdown(state: SnpState, turn: Turn): Values {
  const status = refusal(state, turn);
  if (status) return {status};
  emptyQueues(state, turn);
  state.isOpen = false;
  return success;
}
