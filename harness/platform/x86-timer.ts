// Stops and speeds up OVMF's ticks, by the local APIC's timer.
import {u32} from '../../images/struct.ts';
import type {FirmwareTimer, TimerAccess} from './platform.ts';

// SDM vol. 3, 11.5.1: the local APIC's timer. The probe's tick() raises this vector.
const [LVT_TIMER, INITIAL_COUNT] = [0x320, 0x380];
const [MASKED, TIMER_VECTOR] = [1 << 16, 32];

const readApic = async (guest: TimerAccess, register: number): Promise<number> =>
  u32.read(await guest.read(guest.switches + register, u32.size), 0);

function writeApic(guest: TimerAccess, register: number, value: number): Promise<void> {
  const bytes = Buffer.alloc(u32.size);
  u32.write(bytes, 0, value);
  return guest.write(guest.switches + register, bytes);
}

export const timer: FirmwareTimer = {
  isInUse: async guest => ((await readApic(guest, LVT_TIMER)) & 0xff) === TIMER_VECTOR,
  notInUse: "this firmware's timer is not the local APIC's; that needs an OVMF from 2022 or later",
  async setMasked(guest, isMasked) {
    const entry = await readApic(guest, LVT_TIMER);
    await writeApic(guest, LVT_TIMER, isMasked ? entry | MASKED : entry & ~MASKED);
  },
  async keepingRate(guest, change) {
    const count = await readApic(guest, INITIAL_COUNT);
    await change();
    await writeApic(guest, INITIAL_COUNT, count);
  },
};
