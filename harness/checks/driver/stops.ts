// Whether a driver leaves a device tidy, when it is disconnected and when the device is pulled out.
import {Skip, TimedOut} from '../../base/errors.ts';
import {protocolNames} from '../../uefi/protocol-names.ts';
import {type Finding, failWith, placeOf} from './findings.ts';
import {type Setting, TestBed} from './test-bed.ts';

/** For the USB bus driver to notice a change, which takes it a few hundred milliseconds. */
const timeout = '15s';

export async function checkStops(setting: Setting): Promise<void> {
  const bed = await TestBed.boot(setting);
  // The first stop has the drivers above it to take down, and the later ones follow a use.
  const obstacles = await bed.stop();
  for (let cycle = 0; cycle < 2 && obstacles.length === 0; cycle++) {
    await bed.giveTimersTime();
    obstacles.push(...(await bed.cycle()));
  }
  await bed.giveTimersTime();
  setting.notes.push(bed.summary);
  const left = obstacles.length === 0 ? await leftInstalled(bed) : [];
  failWith([...obstacles, ...left, ...(await bed.misuses())]);
}

/** The protocols that a stopped driver still has on its devices' handles, where others will find and call them. */
async function leftInstalled(bed: TestBed): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const held of await bed.tracker.held()) {
    const device = bed.devices.find(({controller}) => held.kind === 'protocol' && controller === held.key);
    if (device === undefined) continue;
    const protocol = protocolNames.get(held.guid) ?? held.guid;
    const place = await placeOf(bed, 'installed', held);
    findings.push({text: `${protocol} is still installed on ${device.name} after Stop().${place}`});
  }
  return findings;
}

export async function checkUnplugging(setting: Setting): Promise<void> {
  const bed = await TestBed.boot(setting);
  const {vm, machine} = bed;
  const before = await bed.managed();
  const usbPaths = (await vm.uefi.all('UsbIo')).map(({devicePath}) => devicePath);
  if (!before.some(({name}) => usbPaths.some(path => name.startsWith(path) || path.startsWith(name))))
    throw new Skip(
      'This needs a USB device that the driver has to do with, since no other can be unplugged.',
    );
  setting.notes.push(`Checked on ${before.map(({name}) => name).join(' and ')}.`);

  const {hardware} = machine;
  const inRootPorts = hardware.devices.filter(
    device => device.definition.bus === 'usb' && !hardware.placed(device)?.hub,
  );
  for (const device of inRootPorts) await vm.unplug(device);
  const isGone = async (): Promise<boolean> =>
    (await vm.uefi.bootServices.locateHandleBuffer({protocol: 'UsbIo'})).buffer.length === 0;
  const stayed = await timesOut(vm.waitFor('the firmware to remove the USB devices', isGone, {timeout}));
  const unplugged = before.filter(({name}) => name.includes('USB(')).map(({controller}) => controller);
  const findings: Finding[] = await bed.leftOpen('an unplug', controller => unplugged.includes(controller));
  if (stayed)
    findings.push({
      text: 'A USB device keeps its handle after an unplug, since a driver does not let go of it.',
    });
  if (findings.length === 0) findings.push(...(await bed.stop()));
  await bed.giveTimersTime();
  if (findings.length === 0) {
    for (const {controller} of bed.devices) await bed.connect(controller);
    for (const device of inRootPorts) await vm.plug(device);
    const isBack = async (): Promise<boolean> => {
      const names = (await bed.managed()).map(({name}) => name);
      return (
        before.every(({name}) => names.includes(name)) &&
        (await vm.uefi.all('UsbIo')).length >= usbPaths.length
      );
    };
    if (await timesOut(vm.waitFor('the driver to start again', isBack, {timeout})))
      findings.push({text: 'It does not start again when the device is plugged back in.'});
  }
  failWith([...findings, ...(await bed.misuses())]);
}

async function timesOut(waiting: Promise<unknown>): Promise<boolean> {
  try {
    await waiting;
    return false;
  } catch (error) {
    if (error instanceof TimedOut) return true;
    throw error;
  }
}
