// GetStatus(), Transmit(), Receive() and WaitForPacket (UEFI 2.10, 24.1.12 to 24.1.14), and frames from the wire.

import {macBytes, readMac} from '../../net/packets/address.ts';
import {habit, hasQuirk} from '../model/choices.ts';
import type {Turn, Values} from '../model/model.ts';
import {passes} from './addressing.ts';
import {known} from './quirks.ts';
import {type Fault, headerSize, isInitialized, refusal, type SnpState, wrongArgument} from './state.ts';
import {add, count} from './statistics.ts';

const shortestFrame = 60;
const offsets = {source: 6, protocol: 12};
const longestFrame = (state: SnpState): number => headerSize + state.abilities.maxPacketSize;

export function arrive(state: SnpState, turn: Turn, sent: Buffer): void {
  if (!isInitialized(state) || !state.hasCable) return;
  const isPadded =
    sent.length < shortestFrame && !habit({state, turn}, 'short frames arrive as they were sent');
  const frame = isPadded ? Buffer.concat([sent], shortestFrame) : sent;
  const counts = count(state, 'rx', frame);
  const isWellSized = frame.length >= headerSize && frame.length <= longestFrame(state);
  let isTaken = isWellSized || !habit({state, turn}, `frames of ${frame.length} bytes are dropped`);
  // Decided once, or each frame that waits unread would double the states.
  if (isTaken && !passes(state, turn, readMac(frame, 0)))
    isTaken = hasQuirk({state, turn}, known.filtersIgnored);
  if (!isTaken) {
    add(state.most, {rxDroppedFrames: 1});
    return;
  }
  add(state.least, counts);
  state.received.push(frame.toString('hex'));
  state.interrupts.RECEIVE = true;
}

export function waitForPacket(state: SnpState, turn: Turn): Values {
  const isSignalled = state.isOpen && state.received.length > 0 && !turn.quirk(known.waitNeverEnds);
  return {status: isSignalled ? 'EFI_SUCCESS' : 'EFI_NOT_READY'};
}

export function receive(state: SnpState, turn: Turn, input: Values): Values {
  const isInvalid = input.bufferSize === null || input.buffer === null;
  const status = refusal(state, turn, isInvalid && 'EFI_INVALID_PARAMETER');
  if (status) return {status};
  const [buffer] = state.received;
  if (buffer === undefined) return {status: 'EFI_NOT_READY'};
  const frame = Buffer.from(buffer, 'hex');
  if (frame.length > Number(input.bufferSize ?? longestFrame(state))) {
    if (turn.quirk(known.smallBufferLosesFrame)) state.received.shift();
    return {status: 'EFI_BUFFER_TOO_SMALL', bufferSize: frame.length};
  }
  state.received.shift();
  if (frame.length < headerSize) return {status: 'EFI_DEVICE_ERROR'};
  const header = {
    headerSize,
    destAddr: readMac(frame, 0),
    srcAddr: readMac(frame, offsets.source),
    protocol: frame.readUInt16BE(offsets.protocol),
  };
  const asked = Object.entries(header).filter(([name]) => input[name] !== null);
  return {status: 'EFI_SUCCESS', bufferSize: frame.length, buffer, ...Object.fromEntries(asked)};
}

function readInterrupts(state: SnpState, turn: Turn): string[] {
  const names = (bits: SnpState['interrupts']): string[] =>
    Object.entries(bits).flatMap(([name, isSet]) => (isSet ? [name] : []));
  const latched = names(state.interrupts);
  const waiting = names({RECEIVE: state.received.length > 0, TRANSMIT: state.unrecycled.length > 0});
  state.interrupts = {RECEIVE: false, TRANSMIT: false};
  return String(latched) !== String(waiting) && turn.quirk(known.interruptsFollowQueues) ? waiting : latched;
}

// Every frame has left by the end of its step, so a buffer that is waiting must come back.
function recycle(state: SnpState, turn: Turn): number | null {
  const [first, ...others] = state.unrecycled;
  if (first === undefined) return null;
  const buffer = turn.pick('the order of recycling', [first, ...others]);
  state.unrecycled = state.unrecycled.filter(each => each !== buffer);
  if (buffer.isOwed && state.hasCable) add(state.least, buffer.counts);
  return buffer.txBuf;
}

export function getStatus(state: SnpState, turn: Turn, input: Values): Values {
  const isIdle = input.interruptStatus === null && input.txBuf === null;
  const isRefused = isIdle && !habit({state, turn}, 'GetStatus() may ask for nothing');
  const status = refusal(state, turn, isRefused && 'EFI_INVALID_PARAMETER');
  if (status) return {status};
  state.isMediaKnown ||= state.isOpen;
  return {
    status: 'EFI_SUCCESS',
    ...(input.interruptStatus !== null && {interruptStatus: readInterrupts(state, turn)}),
    ...(input.txBuf !== null && {txBuf: recycle(state, turn)}),
  };
}

function transmitFaults(state: SnpState, turn: Turn, input: Values, size: number): Fault[] {
  const fills = Boolean(input.headerSize);
  const isHeaderWrong =
    fills && (input.headerSize !== headerSize || !input.destAddr || typeof input.protocol !== 'number');
  const isShort = size < headerSize;
  return [
    (typeof input.buffer !== 'string' || size === 0 || isHeaderWrong) && 'EFI_INVALID_PARAMETER',
    isShort &&
      fills &&
      (turn.quirk(known.shortFrameIsInvalid) ? 'EFI_INVALID_PARAMETER' : 'EFI_BUFFER_TOO_SMALL'),
    wrongArgument(turn, isShort && !fills && 'EFI_BUFFER_TOO_SMALL'),
    wrongArgument(turn, size > longestFrame(state) && 'EFI_INVALID_PARAMETER'),
  ];
}

export function transmit(state: SnpState, turn: Turn, input: Values): Values {
  const txBuf = ++state.transmits;
  const given = Buffer.from(String(input.buffer ?? ''), 'hex');
  const frame = Buffer.concat([given], Number(input.bufferSize ?? given.length));
  // How many buffers a driver can hold is its own affair, beyond what its mode promises.
  const isFull = state.unrecycled.length >= (state.abilities.multipleTxSupported ? 2 : 1);
  const faults = transmitFaults(state, turn, input, frame.length);
  const refused = refusal(state, turn, ...faults, isFull && faults.some(Boolean) && 'EFI_NOT_READY');
  if (refused && isFull) return {status: turn.pick('the order of the checks', [refused, 'EFI_NOT_READY'])};
  if (refused) return {status: refused};
  if (input.headerSize) {
    macBytes(String(input.destAddr)).copy(frame);
    macBytes(String(input.srcAddr ?? state.address)).copy(frame, offsets.source);
    frame.writeUInt16BE(Number(input.protocol), offsets.protocol);
  }

  const isBusy = isFull && turn.pick('the size of the transmit queue', [false, true]);
  if (!state.isOpen || (isBusy && !turn.quirk(known.refusedFrameIsSent))) {
    add(state.most, {txTotalFrames: 1, txDroppedFrames: 1});
  } else {
    if (state.hasCable) turn.send(frame);
    const counts = count(state, 'tx', frame);
    // Its buffer never comes back, so nothing shows whether it was counted as sent or as dropped.
    if (isBusy) add(state.most, {txDroppedFrames: 1});
    else {
      state.unrecycled.push({txBuf, counts, isOwed: state.hasCable});
      state.interrupts.TRANSMIT = true;
    }
  }
  if (!state.isOpen) return {status: 'EFI_NO_RESPONSE'};
  if (!isBusy) return {status: 'EFI_SUCCESS'};
  return {status: turn.quirk(known.busyIsOutOfResources) ? 'EFI_OUT_OF_RESOURCES' : 'EFI_NOT_READY'};
}
