// Loads an application from the host, gives it what the shell would, and starts it.
import {FirmwareFailure, InputError} from '../base/errors.ts';
import {save, store} from '../uefi/abi/type.ts';
import {devicePathFromText, devicePathToText, nodeHeader} from '../uefi/device-path/device-path.ts';
import {nodeType} from '../uefi/device-path/form.ts';
import {array, STRING16, UINT32} from '../uefi/efi.ts';
import {addressOn, allInstances, install} from '../uefi/instances.ts';
import type {ProbeGuest} from '../uefi/probe-guest.ts';
import {LoadedImage} from '../uefi/protocols/loaded-image.ts';
import type {Status} from '../uefi/status.ts';
import type {Application} from './application.ts';
import {commandLineOf} from './command-line.ts';
import type {ShellContext} from './in-shell.ts';
import {ShellParameters} from './shell-protocols.ts';

export interface Launch {
  args: readonly string[];
  /** Where the application is to believe that it was loaded from. By default, the root of the first file system. */
  home?: {devicePath: string; file: string} | undefined;
}

export interface Exit {
  status: Status;
  /** The text that it gave to Exit(). */
  exitData: string | null;
}

/** Gives the function that starts it. Without `context` it gets LoadOptions alone, as a loader does. */
export async function loadApplication(
  guest: ProbeGuest,
  {name, bytes}: Application,
  {args, home}: Launch,
  context: ShellContext | undefined,
): Promise<() => Promise<Exit>> {
  const {bootServices} = guest;
  const volumes = (await allInstances(guest, 'SimpleFileSystem')).map(({devicePath}) => devicePath);
  const device = devicePathToText(devicePathFromText(home?.devicePath ?? ''));
  // The shell numbers its file systems in the order of their device paths too.
  const volume = volumes.sort().find(path => path !== '' && path.startsWith(device));
  if (home !== undefined && volume === undefined)
    throw new FirmwareFailure(`The firmware has found no file system on the disk for ${name}, at ${device}.`);
  const devicePath = filePathOn(volume, home?.file ?? `\\${name}`);
  const {status, imageHandle} = await bootServices.loadImage({devicePath, sourceBuffer: bytes});
  if (status === 'EFI_ACCESS_DENIED' || status === 'EFI_SECURITY_VIOLATION')
    throw new InputError(
      `Secure Boot refuses ${name} (${status}). Sign it, or give --vars without enrolled keys.`,
    );
  if (status !== 'EFI_SUCCESS') throw new FirmwareFailure(`The firmware could not load ${name}: ${status}.`);

  await setLoadOptions(guest, imageHandle, commandLineOf([name, ...args]));
  const takeBack =
    context &&
    (await giveShellParameters(guest, imageHandle, context, [
      (volume && (await enterVolume(context, devicePath))) || name,
      ...args,
    ]));
  return async () => {
    const exit = await bootServices.startImage({imageHandle});
    await takeBack?.();
    return exit;
  };
}

/** As bytes, since a file's name may look like the text of some other node. UEFI 2.10, 10.3.5.4. */
function filePathOn(volume: string | undefined, file: string): Buffer {
  const name = Buffer.from(`${file}\0`, 'utf16le');
  const header = nodeHeader.encode({type: nodeType.media, subtype: 4, length: nodeHeader.size + name.length});
  const whole = devicePathFromText(volume ?? '');
  return Buffer.concat([whole.subarray(0, -nodeHeader.size), header, name, whole.subarray(-nodeHeader.size)]);
}

/** Makes the file's volume the shell's current one, unless it has one. Gives the shell's name for the file. */
async function enterVolume({shell}: ShellContext, path: Buffer): Promise<string | null> {
  const {result: file} = await shell.getFilePathFromDevicePath({path});
  const [mapping] = /^[^:]+:/.exec(file ?? '') ?? [];
  if (mapping !== undefined && (await shell.getCurDir()).result === null)
    await shell.setCurDir({dir: `${mapping}\\`});
  return file;
}

async function setLoadOptions(guest: ProbeGuest, imageHandle: number, line: string): Promise<void> {
  const image = (await addressOn(guest, imageHandle, LoadedImage.guid)) as number;
  const addressOf = (member: string): number =>
    image + (LoadedImage.layout.members.find(({name}) => name === member)?.offset as number);
  await save(guest, UINT32, addressOf('loadOptionsSize'), (line.length + 1) * 2);
  await save(guest, STRING16, addressOf('loadOptions'), line);
}

/** Gives the function that takes the protocol away again, without which the image's handle would outlive the image. */
async function giveShellParameters(
  guest: ProbeGuest,
  handle: number,
  {parameters}: ShellContext,
  words: string[],
): Promise<() => Promise<unknown>> {
  // C programs count on a null pointer after the last.
  const argv = await store(guest, array(STRING16, words.length + 1), [...words, null]);
  const {address} = await install(guest, ShellParameters, {...parameters, argv, argc: words.length}, handle);
  return () =>
    guest.bootServices.uninstallProtocolInterface({handle, protocol: ShellParameters, interface: address});
}
