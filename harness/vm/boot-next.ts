// Brings BDS to a boot option of ours by BootNext, past disks and network options. Current OVMF would
// never start its shell by itself, and without any option to try it would not signal ReadyToBoot.
import {struct, u16, u32} from '../../images/struct.ts';
import {type Variable, withVariables} from '../../images/variable-store.ts';
import {devicePathFromText} from '../uefi/device-path/device-path.ts';
import {EFI_GLOBAL_VARIABLE} from '../uefi/services/runtime-services.ts';

/** Outside BootOrder, and so high that the firmware numbers its own options as it would without it. */
export const ownOption = 'BootEF16';

const NON_VOLATILE_BOOTSERVICE_RUNTIME = 7;
const LOAD_OPTION_ACTIVE = 1;
const LoadOption = struct({Attributes: u32, FilePathListLength: u16});

const global = (name: string, ...data: Buffer[]): Variable => ({
  name,
  vendorGuid: EFI_GLOBAL_VARIABLE,
  attributes: NON_VOLATILE_BOOTSERVICE_RUNTIME,
  data: Buffer.concat(data),
});

function optionFor(description: string, fileGuid: string): Variable {
  // Behind a MemoryMapped() node that matches nothing, BDS looks for the file in every firmware volume.
  const path = devicePathFromText(`MemoryMapped(0x0,0x0,0x0)/FvFile(${fileGuid})`);
  const header = LoadOption.encode({Attributes: LOAD_OPTION_ACTIVE, FilePathListLength: path.length});
  return global(ownOption, header, Buffer.from(`${description}\0`, 'utf16le'), path);
}

export const shellName = 'EFI Internal Shell';
export const shellOption = optionFor(shellName, '7c04a583-9e3e-4f1c-ad65-e05268d0b4d1');

/** No firmware has this file, so once the probe lets it, BDS goes on to BootOrder. */
export const probeOption = optionFor('efirig probe', 'ef160000-0000-4000-8000-000000000000');

/** BDS deletes it as it uses it. */
export const bootNext = global('BootNext', Buffer.from(ownOption.slice('Boot'.length), 'hex').reverse());

export function withShellNext(vars: Buffer): Buffer {
  return withVariables(vars, [shellOption, bootNext]);
}

/** For a machine without the probe. */
export const setShellNext = `setvar BootNext -nv -bs -rt =${bootNext.data.toString('hex')}`;
