// Every option of boot(), declared once. The types, the checks, the defaults, the keys of a scenario in TypeScript
// and YAML, the key of a checkpoint and the record in results.json all follow from these two tables.
import {z} from 'zod';
import {type Duration, durationSchema} from '../base/duration.ts';
import {type Device, deviceSchema} from '../devices/device.ts';
import {keys, oneOf} from '../input/validate.ts';
import {type NvramDeclaration, nvramOptionSchema} from '../nvram/declaration.ts';
import type {Nvram} from '../nvram/nvram.ts';
import {type Architecture, architectures, type UsbController, usbControllers} from '../platform/platform.ts';
import {qemuArgsSchema} from '../qemu/extra-arguments.ts';

export {type UsbController, usbControllers};

export const bootTargets = ['shell', 'probe', 'early', 'power-on'] as const;
export type BootTarget = (typeof bootTargets)[number];

export const policies = ['connect-all', 'fast-boot', 'no-usb'] as const;
export type Policy = (typeof policies)[number];

/**
 * From when on the guest can tell one value of an option from another: from `power-on`, from when `bds` begins to
 * connect devices, or `never`. A checkpoint that is taken later than that is kept apart for each value.
 */
type Visibility = 'power-on' | 'bds' | 'never';

interface Option<T, Default = T | undefined> {
  schema: z.ZodType<T>;
  byDefault: Default;
  visibleFrom: Visibility;
}

function option<T>(schema: z.ZodType<T>): Option<T, undefined>;
function option<T>(schema: z.ZodType<T>, byDefault: NoInfer<T>, visibleFrom?: Visibility): Option<T, T>;
function option<T>(schema: z.ZodType<T>, byDefault: undefined, visibleFrom: Visibility): Option<T, undefined>;
function option<T>(schema: z.ZodType<T>, byDefault?: T, visibleFrom: Visibility = 'power-on'): Option<T> {
  return {schema, byDefault, visibleFrom};
}

const memorySchema = z
  .string({
    error: ({input}) =>
      typeof input === 'number' ? `${input} has no unit; write ${input}M or ${input}G` : undefined,
  })
  .regex(/^\d+(\.\d+)? ?[MG](i?B)?$/i, 'expected a size with its unit, such as 512M or 2G');
const pathSchema = z.string().min(1);
const driverSchema = z.union(
  [pathSchema, z.instanceof(Uint8Array)],
  'expected the path of a driver, or its bytes',
);

/** Plain data that describes the machine. A new option belongs here. */
export const settings = {
  /**
   * `shell` (the default) waits for the prompt, whatever else could boot. `probe` stops where a loader would
   * start, and `early` before anything is connected. `power-on` returns at once.
   */
  to: option<BootTarget>(oneOf(bootTargets), 'shell', 'bds'),
  /** Which devices BDS connects. Unset, OVMF decides: fast-boot if any device has a `bootIndex`. */
  policy: option<Policy>(oneOf(policies), undefined, 'bds'),
  /** The default is `xhci`. */
  usbController: option<UsbController>(oneOf(usbControllers), 'xhci'),
  /** Guest RAM, such as `1G`. The default is `256M`. */
  memory: option(memorySchema, '256M'),
  /** Added to the end of QEMU's command line. */
  qemuArgs: option<readonly string[]>(qemuArgsSchema, []),
  /** Unmaps page 0, so that a read or write through NULL is a crash. The default is false. */
  nullGuard: option(z.boolean(), false, 'bds'),
  /** Whether a finding of the oracle in a NIC's traffic is a failure. The default is true. */
  oracle: option(z.boolean(), true, 'never'),
};

/** What a machine is made of, and how efirig runs it. A checkpoint's key has these by their contents, if at all. */
const equipment = {
  devices: option<readonly Device[]>(z.array(deviceSchema).readonly(), []),
  /** Boot options and other variables, or a store that `vm.nvram()` gave. */
  nvram: option<NvramDeclaration | Nvram>(nvramOptionSchema),
  /** A code image, a joined OVMF.fd or an edk2 Build tree. The default is the run's, or else the system's. */
  firmware: option(pathSchema),
  /** The processor whose system firmware to boot, unless the run's is for it. A given `firmware` must be for it. */
  arch: option<Architecture>(oneOf(architectures)),
  /** A variable store template. The default is the one that goes with the firmware. */
  vars: option(pathSchema),
  /** The option ROM of every `e1000()`. The default is a ROM that `--ipxe` named, or else QEMU's iPXE. */
  e1000Rom: option(pathSchema),
  /** For each step. The default is 60 s. */
  timeout: option<Duration>(durationSchema, '60s'),
  /** So many resets by the guest, with no step ending in between, are a reset loop. The default is 3. */
  resetLimit: option(z.int().min(1), 3),
  /** UEFI drivers, as paths or bytes, to load before anything is connected. They add to those of `--driver`. */
  drivers: option<readonly (string | Uint8Array)[]>(z.array(driverSchema).readonly(), []),
  /** `false` leaves out the probe's hardware, and with it `vm.uefi` and checkpoints. */
  probe: option(z.boolean(), true),
  /** Boots from power-on, not from a checkpoint. */
  cold: option(z.boolean(), false),
  /** Where checkpoints are kept. The default is EFIRIG_CACHE_DIR, or else ~/.cache/efirig. */
  cacheDir: option(pathSchema),
};

type Table = Record<string, Option<unknown>>;
type Given<Options extends Table> = {[Name in keyof Options]?: z.output<Options[Name]['schema']> | undefined};
type Filled<Options extends Table> = {
  readonly [Name in keyof Options]: z.output<Options[Name]['schema']> | Options[Name]['byDefault'];
};
type Shape<Options extends Table> = {[Name in keyof Options]: z.ZodOptional<Options[Name]['schema']>};

export type Settings = Given<typeof settings>;

export interface BootOptions extends Settings, Given<typeof equipment> {
  /** @internal Only `efirig run --update-screenshots` sets it; the schema refuses it from a scenario. */
  updateScreenshots?: boolean | undefined;
  /** @internal Likewise for `--coverage`: QEMU emulates the processor, and logs the code that runs. */
  coverage?: boolean | undefined;
}

/** The options with every default filled in. */
export type FilledOptions = Filled<typeof settings> & Filled<typeof equipment>;

function column(table: Table, cell: (option: Option<unknown>) => unknown): unknown {
  return Object.fromEntries(Object.entries(table).map(([name, each]) => [name, cell(each)]));
}

const shapeOf = <Options extends Table>(table: Options): Shape<Options> =>
  column(table, ({schema}) => schema.optional()) as Shape<Options>;

export const settingsShape = shapeOf(settings);
export const bootOptionsSchema = keys({...settingsShape, ...shapeOf(equipment)});
export const defaultOptions = column(
  {...settings, ...equipment},
  ({byDefault}) => byDefault,
) as FilledOptions;

/** The settings among `options` that have a value, and that `isWanted` accepts. */
export function settingsIn(
  options: Settings,
  isWanted: (option: Option<unknown>, value: unknown) => boolean = () => true,
): Settings {
  const entries = Object.entries(settings).flatMap(([name, each]) => {
    const value = options[name as keyof Settings];
    return value !== undefined && isWanted(each, value) ? [[name, value]] : [];
  });
  return Object.fromEntries(entries);
}
