// For a binary that may be for another processor than the firmware is.
import {identifyFile} from '../../images/file-kind.ts';
import {efiImageIn, isOptionRom} from '../../images/option-rom.ts';
import {peMachines} from '../../images/pe.ts';
import type {Platform} from './platform.ts';
import {platforms} from './platforms.ts';

/** The first platform that can run this EFI program or option ROM. */
export function platformOfProgram(bytes: Buffer): Platform | undefined {
  if (!isOptionRom(bytes)) return platformFor(identifyFile(bytes).program?.architecture);
  return platforms.find(({efiArchitecture}) => {
    const machine = peMachines[efiArchitecture];
    return efiImageIn(bytes, machine)?.machine === machine;
  });
}

/** How to get firmware for a program for `processor`, such as `AArch64`, if a platform other than `own` has it. */
export function otherFirmwareCure(processor: string | undefined, own: Platform): string | undefined {
  const other = platformFor(processor);
  if (other === undefined || other === own) return undefined;
  return `Build it for ${own.efiArchitecture}, or choose firmware for ${other.efiArchitecture} with --arch ${other.architecture} or --firmware.`;
}

function platformFor(processor: string | undefined): Platform | undefined {
  return platforms.find(({efiArchitecture}) => efiArchitecture === processor);
}
