// Resolves the options of boot() into one description of the machine, from which all else is derived.
import {isAbsolute, resolve} from 'node:path';
import {parseSize} from '../../images/size.ts';
import {InputError} from '../base/errors.ts';
import {InputLog} from '../input/host-files.ts';
import type {NvramDeclaration} from '../nvram/declaration.ts';
import {type Firmware, type FirmwareChoice, findFirmware} from '../platform/firmware.ts';
import {platformNamed} from '../platform/platforms.ts';
import {findQemu, type Qemu} from '../qemu/binary.ts';
import {checkDriver, type Driver, readDriver} from '../uefi/drivers.ts';
import {type BootOptions, defaultOptions, type FilledOptions} from './options.ts';

/** Every default is filled in, and every file has been found and read. */
export interface MachineSpec
  extends Omit<FilledOptions, 'firmware' | 'arch' | 'vars' | 'drivers' | 'nvram'>,
    Pick<BootOptions, 'updateScreenshots' | 'coverage'> {
  readonly qemu: Qemu;
  readonly firmware: Firmware;
  /** Those of the run, and then the machine's own. */
  readonly drivers: readonly Driver[];
  readonly nvram: NvramDeclaration | undefined;
  /** The run's iPXE, beside which a crash trace looks for symbols. */
  readonly ipxe: string | undefined;
}

/** What a run, or a scenario, has chosen for all its machines. */
export interface CommonChoices {
  defaults?: BootOptions | undefined;
  /** The firmware that `defaults` names, if it has been read already. */
  firmware?: Firmware | undefined;
  drivers?: readonly Driver[] | undefined;
  ipxe?: string | undefined;
}

function stated(options: BootOptions): BootOptions {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

/** Relative paths count from `baseDir`. */
export async function resolveSpec(
  given: BootOptions,
  common: CommonChoices,
  baseDir: string,
): Promise<MachineSpec> {
  const options = {...defaultOptions, ...stated(common.defaults ?? {}), ...stated(given)} as FilledOptions &
    BootOptions;
  const firmware = await chosenFirmware(given, common, baseDir);
  if (firmware !== common.firmware)
    for (const driver of common.drivers ?? []) checkDriver(driver, firmware.platform);
  const {leastMemoryMiB = 0, firmwareFamily} = firmware.platform;
  if (parseSize(options.memory) < leastMemoryMiB * 2 ** 20)
    throw new InputError(
      `${firmwareFamily.name} needs ${leastMemoryMiB}M of memory or more, and "memory" is ${options.memory}.`,
    );
  const qemu = await findQemu(firmware, options);
  const own = await Promise.all(options.drivers.map(each => readDriver(each, baseDir, firmware.platform)));
  const drivers = [...(common.drivers ?? []), ...own];
  if (!options.probe && (drivers.length > 0 || options.to === 'probe' || options.to === 'early')) {
    throw new InputError(
      `${drivers.length > 0 ? 'Loading a driver' : `Booting to "${options.to}"`} needs the probe; remove "probe: false".`,
    );
  }
  // The schema has turned a store from vm.nvram() into a declaration.
  const nvram = options.nvram as NvramDeclaration | undefined;
  return {...options, qemu, firmware, drivers, nvram, ipxe: common.ipxe};
}

async function chosenFirmware(
  given: FirmwareChoice,
  {defaults = {}, firmware: known}: CommonChoices,
  baseDir: string,
): Promise<Firmware> {
  const isForOtherProcessor = given.arch !== undefined && platformNamed(given.arch) !== known?.platform;
  // A variable store that was chosen for one firmware is not meant for another.
  const {firmware, vars, arch}: FirmwareChoice =
    given.firmware === undefined && !isForOtherProcessor
      ? {firmware: defaults.firmware, vars: given.vars ?? defaults.vars, arch: known?.platform.architecture}
      : given;
  if (known && !isForOtherProcessor && firmware === defaults.firmware && vars === defaults.vars) return known;
  const absolute = (path?: string): string | undefined => path && resolve(baseDir, path);
  const found = await findFirmware({firmware: absolute(firmware), vars: absolute(vars), arch});
  // What lies beside the scenario is one of its inputs; the run's firmware and the system's are not.
  if (firmware && !isAbsolute(firmware)) InputLog.current?.note(found.path);
  if (!isAbsolute(vars ?? firmware ?? '/')) InputLog.current?.note(found.varsPath);
  return found;
}
