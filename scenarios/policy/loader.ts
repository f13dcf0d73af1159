// A loader that can be asked how it was started.
import {fatDisk, probeImage, type Vm} from 'efirig';

export const policy = ['connect-all', 'fast-boot'] as const;
export const defaultFile = 'EFI/BOOT/BOOT*.EFI';

export function diskWith(...loaders: string[]): ReturnType<typeof fatDisk> {
  return fatDisk({files: Object.fromEntries(loaders.map(path => [path, probeImage()]))});
}

export interface Started {
  /** BootCurrent. */
  option: number;
  /** The device path of the loader's volume. */
  device: string;
  file: string;
}

export async function loaderStarted({uefi}: Vm): Promise<Started> {
  await uefi.expectChained();
  const image = await uefi.on(uefi.imageHandle, 'LoadedImage');
  if (image === undefined) throw new Error('The loader has no LoadedImage.');
  const volume = await uefi.on(await image.deviceHandle(), 'SimpleFileSystem');
  const {data} = await uefi.runtimeServices.getVariable({variableName: 'BootCurrent'});
  return {
    option: data.readUInt16LE(),
    device: volume?.devicePath ?? '',
    file: (await image.filePath()) ?? '',
  };
}

/** The MAC addresses of the NICs that have been connected. */
export async function connectedNics({uefi}: Vm): Promise<string[]> {
  const nics = await uefi.all('SimpleNetwork');
  return [...new Set(nics.flatMap(({devicePath}) => /MAC\((\w+)/.exec(devicePath)?.[1] ?? []))];
}
