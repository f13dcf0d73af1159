// Derives QEMU's command line from a machine's spec.
import {parseSize} from '../../images/size.ts';
import type {Board} from '../platform/platform.ts';
import {incomingFlags} from '../qemu/migration.ts';
import {type Part, partArguments} from '../qemu/parts.ts';
import type {MachineSpec} from './spec.ts';

/** QEMU's flags, with the parts that are still to be written out as flags. */
export interface Arguments {
  flags: string[];
  parts: Part[];
}

/** QEMU takes whole mebibytes. */
export const memoryMiBOf = ({memory}: MachineSpec): number => Math.ceil(parseSize(memory) / 2 ** 20);

/** The machine without the probe and without devices. */
export function boardOf(
  spec: MachineSpec,
  files: Pick<Board, 'ram' | 'codePath' | 'varsPath' | 'debugPath'>,
): Arguments {
  const {qemu, firmware} = spec;
  const {requiresSmm, platform} = firmware;
  return platform.board({
    ...spec,
    ...files,
    accelerator: qemu.accelerator,
    memoryMiB: memoryMiBOf(spec),
    requiresSmm,
  });
}

export function commandLine({flags, parts}: Arguments, {qemuArgs}: MachineSpec): string[] {
  return [...flags, ...parts.flatMap(partArguments), ...qemuArgs];
}

/** QEMU restores no checkpoint beside a device that it cannot migrate, so those are plugged in afterwards. */
export function forRestoring({flags, parts}: Arguments): Arguments & {pluggedLater: Part[]} {
  const pluggedLater = parts.filter(part => part.kind === 'device' && part.blocksMigration);
  return {
    flags: [...flags, ...incomingFlags],
    parts: parts
      .filter(part => !pluggedLater.includes(part))
      .map(part =>
        part.kind === 'blockdev' ? {...part, options: part.optionsForRestoring ?? part.options} : part,
      ),
    pluggedLater,
  };
}
