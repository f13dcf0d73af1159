// The state of one network interface (UEFI 2.10, 24.1.1), and the checks that most functions share.

import type {Status} from '../../uefi/status.ts';
import {anyOf, habit} from '../model/choices.ts';
import type {Turn} from '../model/model.ts';
import {known} from './quirks.ts';

export const headerSize = 14;

/** What a driver says that it can do. It is read from the mode once, and may not change. */
export interface Abilities {
  permanentAddress: string;
  maxPacketSize: number;
  nvRamSize: number;
  nvRamAccessSize: number;
  receiveFilterMask: string[];
  maxMCastFilterCount: number;
  macAddressChangeable: boolean;
  multipleTxSupported: boolean;
  mediaPresentSupported: boolean;
}

export type Counts = Record<string, number>;

export interface SnpState {
  abilities: Abilities;
  isStarted: boolean;
  /** Between Initialize() and Shutdown(). Only a quirk has it without `isStarted`. */
  isOpen: boolean;
  address: string;
  filters: string[];
  groups: string[];
  hasCable: boolean;
  /** From GetStatus() until the cable is next touched. */
  isMediaKnown: boolean;
  /** Frames in hexadecimal. */
  received: string[];
  /** How often Transmit() has been called. A buffer is known by the number of its call. */
  transmits: number;
  /** `isOwed` is false once the statistics have been reset, as the frame may have been counted before. */
  unrecycled: {txBuf: number; counts: Counts; isOwed: boolean}[];
  interrupts: {RECEIVE: boolean; TRANSMIT: boolean};
  /** The bounds of each statistic. */
  least: Counts;
  most: Counts;
  /** The bytes that have been written, by offset. */
  nvRam: Record<number, number>;
  /** Choices that a driver makes once and for all. */
  habits: Record<string, boolean>;
}

export function stoppedInterface(abilities: Abilities): SnpState {
  return {
    abilities,
    isStarted: false,
    isOpen: false,
    address: abilities.permanentAddress,
    filters: [],
    groups: [],
    hasCable: true,
    isMediaKnown: false,
    received: [],
    transmits: 0,
    unrecycled: [],
    interrupts: {RECEIVE: false, TRANSMIT: false},
    least: {},
    most: {},
    nvRam: {},
    habits: {},
  };
}

export const isInitialized = (state: SnpState): boolean => state.isStarted && state.isOpen;

/** A status, if its condition holds. */
export type Fault = Status | false;

export const wrongState = (turn: Turn, fault: Fault): Fault =>
  fault !== false && !turn.quirk(known.stateUnchecked) && fault;

export const wrongArgument = (turn: Turn, fault: Fault): Fault =>
  fault !== false && !turn.quirk(known.argumentsUnchecked) && fault;

/** For a function that needs an initialised interface. */
export function refusal(state: SnpState, turn: Turn, ...faults: Fault[]): Status | undefined {
  const unready = state.isStarted ? !state.isOpen && 'EFI_DEVICE_ERROR' : 'EFI_NOT_STARTED';
  return anyOf(turn, [wrongState(turn, unready), ...faults]);
}

/** For an optional function. A driver that lacks it may say so, or name the wrong state first. */
export function lacking(state: SnpState, turn: Turn, feature: string): Status | undefined {
  if (habit({state, turn}, `${feature} is supported`)) return undefined;
  return anyOf(turn, [
    'EFI_UNSUPPORTED',
    !state.isStarted && 'EFI_NOT_STARTED',
    state.isStarted && !state.isOpen && 'EFI_DEVICE_ERROR',
  ]);
}
