// The firmware passes over a load option whose file it does not find, often without a word.
import {readFatImage} from '../../images/disk-image.ts';
import {ImageError} from '../../images/image-error.ts';
import {InputError} from '../base/errors.ts';
import type {Device} from '../devices/device.ts';
import type {Workspace} from '../host/workspace.ts';
import type {NvramDeclaration} from '../nvram/declaration.ts';

/** A note for each declared option whose `file` is not where the firmware will look for it. */
export async function missingOptionFiles(
  {boot = [], drivers = []}: NvramDeclaration,
  devices: readonly Device[],
  workspace: Workspace,
): Promise<string[]> {
  const notes: string[] = [];
  for (const [kind, options] of [
    ['boot', boot],
    ['driver', drivers],
  ] as const) {
    for (const {file, device} of options) {
      if (file === undefined) continue;
      const mayHaveFile = async (each: Device): Promise<boolean> =>
        // Of a device with several LUNs, one disk is known.
        (device === undefined && each.definition.lun !== undefined) || mayHold(each, file, workspace);
      if ((await Promise.all((device ? [device] : devices).map(mayHaveFile))).includes(true)) continue;
      const where = device ? `not on its ${device.type}` : 'on none of the disks';
      notes.push(
        `Note: the file of a ${kind} option, ${file}, is ${where}. It is a path in the guest, not on the host.`,
      );
    }
  }
  return notes;
}

/** True also where efirig cannot look: a user's image may have several volumes, and the guest's changes. */
async function mayHold({definition}: Device, file: string, workspace: Workspace): Promise<boolean> {
  if (definition.disk === undefined) return definition.bus === 'any';
  try {
    const {path, base} = await definition.disk.medium(workspace);
    if (base !== undefined) return true;
    using image = readFatImage(path);
    return image.stat(file)?.type === 'file';
  } catch (error) {
    if (error instanceof ImageError || error instanceof InputError) return true;
    throw error;
  }
}
