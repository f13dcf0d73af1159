// Whether a driver's Unload function leaves nothing behind.
import {FirmwareFailure, Skip} from '../../base/errors.ts';
import {load} from '../../uefi/abi/type.ts';
import type {Control} from '../../uefi/control.ts';
import {POINTER} from '../../uefi/efi.ts';
import {serviceAt} from '../../uefi/handles/unnoticed.ts';
import {devicePathOf} from '../../uefi/instances.ts';
import {LoadedImage} from '../../uefi/protocols/loaded-image.ts';
import {describeHolding, failWith} from './findings.ts';
import {skipUnlessCycled} from './leaks.ts';
import {type Setting, TestBed} from './test-bed.ts';

export async function checkUnloading(setting: Setting): Promise<void> {
  const bed = await TestBed.boot(setting);
  const {guest} = bed.machine.control as Control;
  const {handle, hasUnload} = await guest.quietly(() => loadedImageOf(bed));
  if (!hasUnload) throw new Skip(`${setting.subject.name} has no Unload function.`);
  skipUnlessCycled(await bed.stop());
  const watchedHandle = bed.watch.isOlderThanTracker ? await loadAgain(bed, handle) : handle;
  const {serial} = bed.tracker;
  skipUnlessCycled([...(await bed.start()).values()]);
  await bed.use(serial);
  setting.notes.push(bed.summary);
  // These are the case `stops`'s to report.
  await bed.misuses();

  await unload(bed, watchedHandle);
  // A timer that it has left would call code that is gone.
  bed.tracker.isStopped = true;
  const findings = await bed.leftOpen('Unload()', () => true);
  for (const holding of await bed.holdings()) {
    if (holding[1].site.image === bed.image)
      findings.push(await describeHolding(bed, holding, amount => `Unload() leaves ${amount} behind.`));
  }
  failWith([...findings, ...(await bed.misuses())]);
}

async function loadedImageOf({vm: {uefi}, image}: TestBed): Promise<{handle: number; hasUnload: boolean}> {
  const {offset = 0} = LoadedImage.layout.members.find(({name}) => name === 'unload') ?? {};
  for (const each of await uefi.all('LoadedImage')) {
    if ((await each.imageBase()) === image.base)
      return {handle: each.handle, hasUnload: (await uefi.memory.read(each.address + offset, POINTER)) !== 0};
  }
  throw new FirmwareFailure(`${image.name} has no Loaded Image protocol.`);
}

async function unload({machine, tracker, image}: TestBed, handle: number): Promise<void> {
  const {guest} = machine.control as Control;
  await tracker.callers.findSymbols(image);
  const unloadImage = await load(guest, POINTER, await serviceAt(guest, 'unloadImage'));
  const status = await guest.step('Unload', image.name, () => tracker.callKeepingTpl(unloadImage, handle));
  if (status !== 'EFI_SUCCESS') throw new FirmwareFailure(`Unload() gave ${status}.`);
}

/** One of the firmware's drivers is older than the tracker, which has to see what its entry point acquires. Gives the new handle. */
async function loadAgain(bed: TestBed, handle: number): Promise<number> {
  const {guest} = bed.machine.control as Control;
  const devicePath = await guest.quietly(() => devicePathOf(guest, handle, 'LoadedImageDevicePath'));
  await unload(bed, handle);
  const {status: loaded, imageHandle} = await guest.bootServices.loadImage({devicePath});
  const status =
    loaded === 'EFI_SUCCESS' ? (await guest.bootServices.startImage({imageHandle})).status : loaded;
  if (status !== 'EFI_SUCCESS')
    throw new FirmwareFailure(`After Unload() it cannot be loaded again: ${status}.`);
  for (const {controller} of bed.devices) await bed.connect(controller);
  bed.devices = [];
  skipUnlessCycled(await bed.stop());
  if (bed.devices.length === 0)
    throw new FirmwareFailure('Loaded again after Unload(), it starts on no device.');
  return imageHandle;
}
