// Joins an interrupt IN endpoint to its device's faults and log.
import {setTimeout as pause} from 'node:timers/promises';
import {milliseconds} from '../base/duration.ts';
import type {DeviceState} from './device-state.ts';
import type {Link} from './interrupt-in.ts';
import {asMessage, type Message} from './outbox.ts';
import type {Redirect} from './redirect.ts';
import {type Resident, strike} from './resident.ts';
import type {UsbTransfer} from './transfer.ts';

interface Stay {
  resident: Resident;
  state: DeviceState;
  redirect: Redirect;
  unplug(): void;
}

export function interruptLink(endpoint: number, {resident, state, redirect, unplug}: Stay): Link {
  const transferOf = ({outcome, data, name}: Message): UsbTransfer => ({
    type: 'interrupt',
    endpoint,
    direction: 'in',
    name,
    length: data.length,
    data,
    outcome,
  });
  return {
    maxPacketSize: () => state.endpoint(endpoint)?.maxPacketSize || 8,
    isHalted: () => state.halted.has(endpoint),
    applyFaults: message => {
      const {action, length, duration = 0} = strike(resident, transferOf(message)) ?? {};
      if (action === undefined || action === 'short')
        return {...message, data: message.data.subarray(0, length)};
      if (action === 'delay') return pause(milliseconds(duration), message, {ref: false});
      if (action === 'unplug') unplug();
      if (action === 'hang' || action === 'unplug') return undefined;
      // As on a bulk endpoint, the data of a failed transfer stays in the device.
      resident.outbox(endpoint).putBack(message);
      return asMessage(action);
    },
    push: ({outcome, data}) => {
      if (outcome === 'stall') state.halted.add(endpoint);
      redirect.pushInterrupt(endpoint, outcome, data);
    },
    fetched: message => {
      resident.log(transferOf(message));
      message.onTaken?.();
    },
  };
}
