// Sends BDS to the built-in shell by BootNext, past disks and network options. Current OVMF would
// never start the shell by itself.
import {bytes, guid, struct, u8, u16, u32} from '../../images/struct.ts';
import {type Variable, withVariables} from '../../images/variable-store.ts';

/** Outside BootOrder, and so high that the firmware numbers its own options as it would without it. */
export const shellOption = 'BootEF16';

const EFI_GLOBAL_VARIABLE = '8be4df61-93ca-11d2-aa0d-00e098032b8c';
const NON_VOLATILE_BOOTSERVICE_RUNTIME = 7;
const LOAD_OPTION_ACTIVE = 1;
const UEFI_SHELL_FILE_GUID = '7c04a583-9e3e-4f1c-ad65-e05268d0b4d1';

const node = {Type: u8, SubType: u8, Length: u16};
const MemoryMapped = struct({...node, range: bytes(20)});
const FvFile = struct({...node, FvFileName: guid});
const End = struct(node);
const LoadOption = struct({Attributes: u32, FilePathListLength: u16});

// Behind a MemoryMapped() node that matches nothing, BDS looks for the file in every firmware volume.
const path = Buffer.concat([
  MemoryMapped.encode({Type: 1, SubType: 3, Length: MemoryMapped.size}),
  FvFile.encode({Type: 4, SubType: 6, Length: FvFile.size, FvFileName: UEFI_SHELL_FILE_GUID}),
  End.encode({Type: 0x7f, SubType: 0xff, Length: End.size}),
]);

const number = Buffer.from(shellOption.slice('Boot'.length), 'hex').reverse();

const global = (name: string, ...data: Buffer[]): Variable => ({
  name,
  vendorGuid: EFI_GLOBAL_VARIABLE,
  attributes: NON_VOLATILE_BOOTSERVICE_RUNTIME,
  data: Buffer.concat(data),
});

export function withShellNext(vars: Buffer): Buffer {
  const header = LoadOption.encode({Attributes: LOAD_OPTION_ACTIVE, FilePathListLength: path.length});
  return withVariables(vars, [
    global(shellOption, header, Buffer.from('EFI Internal Shell\0', 'utf16le'), path),
    global('BootNext', number),
  ]);
}

/** The shell command that asks for the shell again, since BDS deletes BootNext as it uses it. */
export const setShellNext = `setvar BootNext -nv -bs -rt =${number.toString('hex')}`;
