// Loads the user's drivers so that they, and not the firmware's, get the devices.
// The guest's part is guest/probe/given-drivers.h.
import {InputError} from '../base/errors.ts';
import {bind} from './abi/functions.ts';
import type {Control} from './control.ts';
import {type Driver, loadDriver} from './drivers.ts';
import {func, HANDLE, POINTER, protocol, UINT64, UINTN} from './efi.ts';
import {addressOn, type Instance, instanceOn} from './instances.ts';
import {mostDrivers} from './probe/mailbox.ts';
import type {ProbeGuest} from './probe-guest.ts';
import {guidOf} from './services/protocol-guid.ts';

type Binding = Instance<'DriverBinding'>;

/** The probe's table of functions. It is on no handle, so its GUID is never used. */
const GivenDrivers = protocol({
  name: 'GivenDrivers',
  guid: '00000000-0000-0000-0000-000000000000',
  members: {
    follow: func({imageHandle: HANDLE, base: POINTER, size: UINT64}, 'void'),
    rankByVersion: func({driver: UINTN}, 'void'),
  },
});

/**
 * A driver with the name of one of the firmware's takes that one's place, as it would in a rebuilt firmware: its
 * version ranks it among the others, and the firmware's copy cannot stand in for it where it fails. Any other driver is
 * asked first. Gives the image handle of each.
 */
export async function loadDrivers(
  {guest, probe}: Control,
  drivers: readonly Driver[],
): Promise<Map<Driver, number>> {
  if (drivers.length > mostDrivers)
    throw new InputError(`A machine takes at most ${mostDrivers} drivers, not ${drivers.length}.`);
  const inProbe = bind(guest, GivenDrivers, () => probe.header.givenDrivers);
  const images = new Map<Driver, number>();
  const ofFirmware = drivers.length > 0 ? await guest.quietly(() => bindingHandles(guest)) : [];
  const known = new Set(ofFirmware);
  let namesInFirmware: Map<number, string | undefined> | undefined;

  for (const [index, driver] of drivers.entries()) {
    const follow = async (imageHandle: number): Promise<void> => {
      const image = (await instanceOn(guest, imageHandle, 'LoadedImage')) as Instance<'LoadedImage'>;
      await inProbe.follow({imageHandle, base: await image.imageBase(), size: await image.imageSize()});
    };
    images.set(driver, await loadDriver(guest, driver, handle => guest.quietly(() => follow(handle))));

    await guest.quietly(async () => {
      const own = (await bindingHandles(guest)).filter(handle => !known.has(handle));
      for (const handle of own) known.add(handle);
      await sortByVersion(guest, own);
      const names = [...(await namesOf(guest, own)).values()].filter(Boolean);
      if (names.length === 0) return;
      namesInFirmware ??= await namesOf(guest, ofFirmware);
      const copies = ofFirmware.filter(handle => names.includes(namesInFirmware?.get(handle)));
      // PciBusDxe, for one, is at work by now, and its devices still need it.
      if (copies.length === 0 || (await managesDevice(guest, copies))) return;
      for (const handle of copies) await withdraw(guest, handle);
      await inProbe.rankByVersion({driver: index});
    });
  }
  return images;
}

async function bindingHandles({bootServices}: ProbeGuest): Promise<number[]> {
  return (await bootServices.locateHandleBuffer({protocol: 'DriverBinding'})).buffer;
}

/** What each binding's Component Name 2 protocol calls it. */
async function namesOf(guest: ProbeGuest, handles: number[]): Promise<Map<number, string | undefined>> {
  const names = new Map<number, string | undefined>();
  for (const handle of handles) {
    const answer = await (await instanceOn(guest, handle, 'ComponentName2'))?.getDriverName();
    if (answer?.status === 'EFI_SUCCESS') names.set(handle, answer.driverName ?? undefined);
  }
  return names;
}

/** An override has edk2 ask an image's bindings in the order of their installation, whatever their versions. */
async function sortByVersion(guest: ProbeGuest, handles: number[]): Promise<void> {
  const bindings: {handle: number; address: number; version: number}[] = [];
  for (const handle of handles.length > 1 ? handles : []) {
    const {address, version} = (await instanceOn(guest, handle, 'DriverBinding')) as Binding;
    bindings.push({handle, address, version: await version()});
  }
  const sorted = bindings.toSorted((a, b) => b.version - a.version);
  if (sorted.every((binding, index) => binding === bindings[index])) return;
  for (const {handle, address} of sorted) {
    await guest.bootServices.reinstallProtocolInterface({
      handle,
      protocol: 'DriverBinding',
      oldInterface: address,
      newInterface: address,
    });
  }
}

async function managesDevice({bootServices}: ProbeGuest, agents: number[]): Promise<boolean> {
  for (const handle of (await bootServices.locateHandleBuffer({protocol: 'DevicePath'})).buffer) {
    for (const protocol of (await bootServices.protocolsPerHandle({handle})).protocolBuffer) {
      const {entryBuffer} = await bootServices.openProtocolInformation({handle, protocol});
      const holders = entryBuffer.filter(({attributes}) => attributes.includes('BY_DRIVER'));
      if (holders.some(({agentHandle}) => agents.includes(agentHandle))) return true;
    }
  }
  return false;
}

/** The names go too, so that whoever looks for the driver by its name finds the user's. */
async function withdraw(guest: ProbeGuest, handle: number): Promise<void> {
  for (const protocol of ['DriverBinding', 'ComponentName', 'ComponentName2'].map(name => guidOf(name))) {
    const address = await addressOn(guest, handle, protocol);
    if (address !== undefined)
      await guest.bootServices.uninstallProtocolInterface({handle, protocol, interface: address});
  }
}
