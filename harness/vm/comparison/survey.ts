// One machine under one policy, stopped where its loader would start.
import type {NvramDeclaration} from '../../nvram/declaration.ts';
import type {HandleInfo} from '../../uefi/handles.ts';
import {probeImage} from '../../uefi/probe/programs.ts';
import {BootServices} from '../../uefi/services/boot-services.ts';
import type {BootOptions} from '../options.ts';
import type {Scope} from '../scope.ts';
import {machineOf, type Vm} from '../vm.ts';

/** All the handles that have one device path. */
export interface DeviceView {
  handle: number;
  name: string | undefined;
  protocols: Set<string>;
  drivers: Set<string>;
}

export interface Survey {
  vm: Vm;
  handles: HandleInfo[];
  devices: Map<string, DeviceView>;
}

export async function survey(vm: Vm): Promise<Survey> {
  const handles = await vm.uefi.handles();
  const devices = new Map<string, DeviceView>();
  for (const {handle, devicePath, controllerName, protocols, drivers} of handles) {
    if (devicePath === '') continue;
    const view = devices.get(devicePath) ?? {
      handle,
      name: controllerName,
      protocols: new Set(),
      drivers: new Set(),
    };
    for (const protocol of protocols) view.protocols.add(protocol);
    for (const {name} of drivers) view.drivers.add(name);
    devices.set(devicePath, view);
  }
  return {vm, handles, devices};
}

export async function bootToLoader(scope: Scope, options: BootOptions, drivers?: []): Promise<Survey> {
  const vm = await scope.bootApart({...options, to: 'probe'}, drivers);
  // BDS connects a declared option's own path only as it loads it, so the probe takes that loader's place.
  if ((options.nvram as NvramDeclaration | undefined)?.boot?.length) {
    const {uefi} = vm;
    const {bootServices: address} = await uefi.systemTable();
    await uefi.intercept(
      {...BootServices, guid: ''},
      {address},
      'startImage',
      async ({imageHandle}, original) => {
        const isLoader =
          (await (await uefi.on(imageHandle, 'LoadedImage'))?.imageCodeType()) === 'EfiLoaderCode';
        const standIn = isLoader
          ? await uefi.bootServices.loadImage({sourceBuffer: probeImage()})
          : {imageHandle};
        return (await original({imageHandle: standIn.imageHandle})).status;
      },
    );
    await uefi.continue();
    await uefi.expectChained();
  }
  return survey(vm);
}

/** For each of the machine's `drivers`, the names of its bindings, and whether one of them manages a controller. */
export async function driversOf({
  vm,
  handles,
}: Survey): Promise<{file: string; names: string[]; isStarted: boolean}[]> {
  const bindings = await Promise.all(
    (await vm.uefi.all('DriverBinding')).map(async each => ({
      handle: each.handle,
      image: await each.imageHandle(),
    })),
  );
  const managing = new Set(handles.flatMap(({drivers}) => drivers.map(({handle}) => handle)));
  return [...machineOf(vm).driverImages].map(([{name}, image]) => {
    const agents = [image, ...bindings.filter(binding => binding.image === image).map(({handle}) => handle)];
    const names = handles.flatMap(({handle, driverName}) => (agents.includes(handle) && driverName) || []);
    return {file: name, names, isStarted: agents.some(agent => managing.has(agent))};
  });
}
