// The drivers that the user brought, and what has become of each.

import type {HandleInfo} from '../../uefi/handles.ts';
import {GivenDrivers} from '../../vm/given-drivers.ts';
import {machineOf, type Vm} from '../../vm/vm.ts';

export interface OwnDriver {
  /** Its path, or the description of its Driver#### option. */
  file: string;
  /** Of its driver bindings. */
  names: string[];
  isStarted: boolean;
  /** Of the controllers that it manages, as far as they have one. */
  devicePaths: string[];
}

const lastNode = (path: string): string | undefined => path.toLowerCase().split('/').at(-1);

/** The images that BDS loaded for each active Driver#### option. */
async function optionImages(
  vm: Vm,
  handles: readonly HandleInfo[],
  recent: readonly HandleInfo[],
): Promise<{file: string; images: number[]}[]> {
  const options = (await vm.nvram()).driverOptions.filter(({active}) => active);
  const origins: {handle: number; path: string}[] = [];
  for (const {handle, protocols} of options.length > 0 ? recent : []) {
    const image = protocols.includes('LoadedImage') && (await vm.uefi.on(handle, 'LoadedImage'));
    if (!image) continue;
    const deviceHandle = await image.deviceHandle();
    const device = handles.find(each => each.handle === deviceHandle)?.devicePath;
    origins.push({handle, path: [device, await image.filePath()].filter(Boolean).join('/')});
  }
  // BDS completes a short form at its start, and an option without a file at its end.
  return options.map(({description, devicePath}) => ({
    file: description,
    images: origins
      .filter(({path}) => lastNode(path) === lastNode(devicePath) || path.startsWith(`${devicePath}/`))
      .map(({handle}) => handle),
  }));
}

/** Those that the probe loaded, and then those of DriverOrder. */
export async function ownDrivers(
  vm: Vm,
  handles: readonly HandleInfo[],
  probe: number,
): Promise<OwnDriver[]> {
  // Handles are listed oldest first, and the probe is there before any of these drivers.
  const recent = handles.slice(handles.findIndex(({handle}) => handle === probe));
  const loaded = [
    ...[...machineOf(vm).feature(GivenDrivers).images].map(([{name}, image]) => ({
      file: name,
      images: [image],
    })),
    ...(await optionImages(vm, handles, recent)),
  ];
  const bindings: {handle: number; name: string; image: number}[] = [];
  for (const {handle, driverName: name} of recent) {
    const binding = name !== undefined && (await vm.uefi.on(handle, 'DriverBinding'));
    if (binding) bindings.push({handle, name, image: await binding.imageHandle()});
  }
  return loaded.map(({file, images}) => {
    const own = bindings.filter(({image}) => images.includes(image));
    const agents = [...images, ...own.map(({handle}) => handle)];
    const managed = handles.filter(({drivers}) => drivers.some(({handle}) => agents.includes(handle)));
    return {
      file,
      names: [...new Set(own.map(({name}) => name))],
      isStarted: managed.length > 0,
      devicePaths: [...new Set(managed.flatMap(({devicePath}) => devicePath || []))],
    };
  });
}
