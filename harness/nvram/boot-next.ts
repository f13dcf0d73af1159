// Brings BDS to a boot option of ours by BootNext, past disks and network options. Current OVMF would
// never start its shell by itself, and without any option to try it would not signal ReadyToBoot.
import type {Variable} from '../../images/variable-store.ts';
import {numbersVariable, optionName, optionVariable} from './load-option.ts';
import type {Nvram} from './nvram.ts';

/** Outside BootOrder, and so high that the firmware numbers its own options as it would without it. */
const number = 0xef16;
export const ownOption = optionName('Boot', number);

function optionFor(description: string, fileGuid: string): Variable {
  // Behind a MemoryMapped() node that matches nothing, BDS looks for the file in every firmware volume.
  return optionVariable({
    name: ownOption,
    description,
    devicePath: `MemoryMapped(0x0,0x0,0x0)/FvFile(${fileGuid})`,
  });
}

export const shellName = 'EFI Internal Shell';
const shellFile = '7c04a583-9e3e-4f1c-ad65-e05268d0b4d1';
export const shellOption = optionFor(shellName, shellFile);

/**
 * The way to the shell for a store with no room for BootNext: its BootOrder, which keeps its size, with the firmware's
 * own option for the shell first. Undefined if BDS would start no such option.
 */
export function shellFirst({bootOptions, bootOrder}: Nvram): Variable | undefined {
  const shell = bootOptions.find(
    ({active, application, devicePath}) =>
      active && !application && devicePath.toLowerCase().includes(shellFile),
  );
  return (
    shell && numbersVariable('BootOrder', [shell.number, ...bootOrder.filter(each => each !== shell.number)])
  );
}

/** No firmware has this file, so once the probe lets it, BDS goes on to BootOrder. */
export const probeOption = optionFor('efirig probe', 'ef160000-0000-4000-8000-000000000000');

/** BDS deletes it as it uses it. */
export const bootNext = numbersVariable('BootNext', [number]);

/** For a machine without the probe. */
export const setShellNext = `setvar BootNext -nv -bs -rt =${bootNext.data.toString('hex')}`;
