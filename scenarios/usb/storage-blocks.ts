// Support for the scenarios that drive a mass storage device through Block I/O.
import {randomBytes} from 'node:crypto';
import {
  fatDisk,
  type Rig,
  scenario,
  type UsbMassStorageOptions,
  type UsbTransfer,
  usbMassStorage,
} from 'efirig';

/** Far from what the partition and FAT drivers read and write. */
export const lba = 2000;

export const transportOf = (rig: Rig) => rig.variant.transport as UsbMassStorageOptions['transport'];

export const everyTransport = {tags: ['usb'], variants: {transport: ['bulk-only', 'cbi', 'cb']}} as const;

/**
 * From edk2-stable202408 to 202502, the port reset after a failed read or write frees the driver that asked for it.
 * The driver then crashes, or starts again on the same fault without end.
 */
export const freedByReset = {
  ref: 'edk2 b917a5b7b3',
  match: /BlockIo\.\w+Blocks\(.*\) did not return\. Timed out|The firmware took a CPU exception/,
};

/** It asks the interrupt endpoint, which a CB device lacks. That is a crash wherever page 0 is not mapped, as on AArch64. */
export const nullInCbReset = {
  ref: 'UsbCbiResetDevice() reads through NULL',
  match: /The firmware took a CPU exception/,
};

/** Declares a scenario in which edk2 resets the device, for each transport. Over CB a crash has one more known cause. */
export function resettingScenario(
  title: string,
  knownIssue: {ref: string; match: RegExp},
  body: (rig: Rig) => Promise<void>,
): void {
  scenario(title, {tags: ['usb'], variants: {transport: ['bulk-only', 'cbi']}, knownIssue}, body);
  scenario(
    title,
    {tags: ['usb'], variants: {transport: ['cb']}, knownIssue: orFreedByReset(nullInCbReset)},
    body,
  );
}

/** For a scenario that shows `issue` on other firmware. */
export const orFreedByReset = (issue: {ref: string; match: RegExp}) => ({
  ref: `${issue.ref}, or ${freedByReset.ref}`,
  match: new RegExp(`${issue.match.source}|${freedByReset.match.source}`),
});

/** Boots with a disk that holds `data` at `lba`. `transfers()` lists what has passed since then. */
export async function bootWithData(rig: Rig, options: UsbMassStorageOptions = {}) {
  const device = usbMassStorage({disk: fatDisk({size: '2M', partition: 'none'}), ...options});
  const vm = await rig.boot({to: 'probe', devices: [device]});
  const blockIo = await vm.uefi.find('BlockIo', {where: 'USB('});
  const data = randomBytes(4096);
  await blockIo.writeBlocks({lba, buffer: data});
  const before = device.transfers.length;
  return {
    vm,
    device,
    blockIo,
    data,
    read: () => blockIo.readBlocks({lba, bufferSize: data.length}),
    transfers: () => device.transfers.slice(before).filter(isEvent).map(describe),
  };
}

/** A controller may queue more transfers than the device has data for, and then take them back. */
const isEvent = ({outcome}: UsbTransfer) => outcome !== 'cancelled';

function describe({type, name, index = 0, outcome}: UsbTransfer): string {
  if (name === 'CLEAR_FEATURE') return index & 0x80 ? 'clear IN' : 'clear OUT';
  return outcome === 'ok' ? (name ?? type) : `${name}: ${outcome}`;
}
