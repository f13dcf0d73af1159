// Stops and speeds up ArmVirtQemu's ticks. The timer's registers are not in memory, so the probe does the work.
import {struct, u64} from '../../images/struct.ts';
import type {FirmwareTimer, TimerAccess} from './platform.ts';

/** guest/probe/aarch64.h declares the same layout, and looks at it in each timer interrupt. */
const Switches = struct({isInUse: u64, isFrozen: u64, keepsRate: u64});

function setSwitch(guest: TimerAccess, name: 'isFrozen' | 'keepsRate', isOn: boolean): Promise<void> {
  return guest.write(guest.switches + Switches.offsetOf(name), Buffer.of(Number(isOn)));
}

export const timer: FirmwareTimer = {
  isInUse: async guest => Switches.read(await guest.read(guest.switches, Switches.size), 0).isInUse !== 0,
  notInUse: "this firmware's timer is not the processor's virtual timer, which ArmVirtQemu uses",
  setMasked: (guest, isMasked) => setSwitch(guest, 'isFrozen', isMasked),
  async keepingRate(guest, change) {
    await setSwitch(guest, 'keepsRate', true);
    await change();
  },
};
