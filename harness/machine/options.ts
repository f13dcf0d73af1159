import {z} from 'zod';
import {type Duration, durationSchema} from '../base/duration.ts';
import {type Device, deviceSchema} from '../devices/device.ts';
import {keys, oneOf} from '../input/validate.ts';
import {type NvramDeclaration, nvramOptionSchema} from '../nvram/declaration.ts';
import type {Nvram} from '../nvram/nvram.ts';
import {type UsbController, usbControllers} from '../platform/x86.ts';
import {qemuArgsSchema} from '../qemu/extra-arguments.ts';

export {type UsbController, usbControllers};

export const bootTargets = ['shell', 'probe', 'early', 'power-on'] as const;
export type BootTarget = (typeof bootTargets)[number];

export const policies = ['connect-all', 'fast-boot', 'no-usb'] as const;
export type Policy = (typeof policies)[number];

export interface BootOptions {
  /**
   * `shell` (the default) waits for the prompt, whatever else could boot. `probe` stops where a loader would
   * start, and `early` before anything is connected. `power-on` returns at once.
   */
  to?: BootTarget | undefined;
  devices?: readonly Device[] | undefined;
  /** Boot options and other variables, or a store that `vm.nvram()` gave. */
  nvram?: NvramDeclaration | Nvram | undefined;
  /** Which devices BDS connects. Unset, OVMF decides: fast-boot if any device has a `bootIndex`. */
  policy?: Policy | undefined;
  /** The default is `xhci`. */
  usbController?: UsbController | undefined;
  /** Guest RAM, such as `1G`. The default is `256M`. */
  memory?: string | undefined;
  /** Added to the end of QEMU's command line. */
  qemuArgs?: readonly string[] | undefined;
  /** A code image, a joined OVMF.fd or an edk2 Build tree. The default is the system's OVMF. */
  firmware?: string | undefined;
  /** A variable store template. The default is the one that goes with the firmware. */
  vars?: string | undefined;
  /** The option ROM of every `e1000()`. The default is a ROM that `--ipxe` named, or else QEMU's iPXE. */
  e1000Rom?: string | undefined;
  /** For each step. The default is 60 s. */
  timeout?: Duration | undefined;
  /** Whether a finding of the oracle in a NIC's traffic is a failure. The default is true. */
  oracle?: boolean | undefined;
  /** So many resets by the guest, with no step ending in between, are a reset loop. The default is 3. */
  resetLimit?: number | undefined;
  /** UEFI drivers, as paths or bytes, to load before anything is connected. They add to those of `--driver`. */
  drivers?: readonly (string | Uint8Array)[] | undefined;
  /** `false` leaves out the probe's hardware, and with it `vm.uefi` and checkpoints. */
  probe?: boolean | undefined;
  /** Boots from power-on, not from a checkpoint. */
  cold?: boolean | undefined;
  /** Where checkpoints are kept. The default is EFIRIG_CACHE_DIR, or else ~/.cache/efirig. */
  cacheDir?: string | undefined;
  /** @internal Only `efirig run --update-screenshots` sets it; the schema refuses it from a scenario. */
  updateScreenshots?: boolean | undefined;
}

export const bootOptionsSchema = keys({
  to: oneOf(bootTargets).optional(),
  devices: z.array(deviceSchema).readonly().optional(),
  nvram: nvramOptionSchema.optional(),
  policy: oneOf(policies).optional(),
  usbController: oneOf(usbControllers).optional(),
  memory: z
    .string({
      error: ({input}) =>
        typeof input === 'number' ? `${input} has no unit; write ${input}M or ${input}G` : undefined,
    })
    .regex(/^\d+(\.\d+)? ?[MG](i?B)?$/i, 'expected a size with its unit, such as 512M or 2G')
    .optional(),
  qemuArgs: qemuArgsSchema.optional(),
  firmware: z.string().min(1).optional(),
  vars: z.string().min(1).optional(),
  e1000Rom: z.string().min(1).optional(),
  timeout: durationSchema.optional(),
  oracle: z.boolean().optional(),
  resetLimit: z.int().min(1).optional(),
  drivers: z
    .array(
      z.union([z.string().min(1), z.instanceof(Uint8Array)], 'expected the path of a driver, or its bytes'),
    )
    .readonly()
    .optional(),
  probe: z.boolean().optional(),
  cold: z.boolean().optional(),
  cacheDir: z.string().min(1).optional(),
});
