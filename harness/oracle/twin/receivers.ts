// How the wire learns what a NIC is doing. Looking has no effect on it.
import {load} from '../../uefi/abi/type.ts';
import {POINTER, UINT32} from '../../uefi/efi.ts';
import {addressOn, instanceOn} from '../../uefi/instances.ts';
import type {ProbeGuest} from '../../uefi/probe-guest.ts';
import {SIMPLE_NETWORK_STATE, SimpleNetwork} from '../../uefi/protocols/simple-network.ts';
import type {Receiver} from './wire.ts';

/** Any NIC, by the word of its driver. */
export async function driverReceiver(guest: ProbeGuest, handle: number): Promise<Receiver> {
  const snp = (await addressOn(guest, handle, SimpleNetwork.guid)) ?? 0;
  const offset = SimpleNetwork.layout.members.find(({name}) => name === 'mode')?.offset ?? 0;
  // The state is the first member of the mode.
  const mode = await load(guest, POINTER, snp + offset);
  return {
    isListening: async () =>
      (await load(guest, SIMPLE_NETWORK_STATE, mode)) === 'EfiSimpleNetworkInitialized',
  };
}

// The 8254x manual, 13.4: device status, receive control, and the head and tail of the receive ring.
const registers = {STATUS: 0x8, RCTL: 0x100, RDH: 0x2810, RDT: 0x2818};
const STATUS_LU = 2;
const RCTL_EN = 2;
const longestFrame = 1522;
const BAR0 = 0x10;
const BAR_FLAGS = 0xf;

/**
 * QEMU's e1000 holds frames back for a second after each write to RCTL, and takes half a second to get its link.
 * Both run on QEMU's clock, which the twin neither stops nor sees.
 */
export async function e1000Receiver(
  guest: ProbeGuest,
  controller: number,
  driver: Receiver,
): Promise<Receiver> {
  const pci = await instanceOn(guest, controller, 'PciIo');
  const bar = await pci?.pciRead({width: 'EfiPciIoWidthUint32', offset: BAR0});
  const base = ((bar?.buffer.readUInt32LE() ?? 0) & ~BAR_FLAGS) >>> 0;
  const read = (name: keyof typeof registers): Promise<number> => load(guest, UINT32, base + registers[name]);
  return {
    isListening: async () =>
      (await driver.isListening()) &&
      ((await read('RCTL')) & RCTL_EN) !== 0 &&
      (await read('RDH')) !== (await read('RDT')),
    progress: async frame => (frame.length > longestFrame ? undefined : read('RDH')),
    hasLink: async () => ((await read('STATUS')) & STATUS_LU) !== 0,
  };
}
