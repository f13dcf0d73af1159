// The variables that a scenario declares.
import {z} from 'zod';
import {deviceSchema} from '../devices/device.ts';
import {contentSchema} from '../input/files.ts';
import {keys, oneOf} from '../input/validate.ts';
import {withLoaderName} from '../platform/run-platform.ts';
import {guidPattern} from '../uefi/abi/scalars.ts';
import {devicePathFromText} from '../uefi/device-path/device-path.ts';
import {rawSchema} from '../usb/description.ts';
import {Nvram} from './nvram.ts';

const forms = ['full', 'hard-drive', 'usb-class', 'usb-wwid'] as const;

const number = z.int().min(0).max(0xffff);
const dataSchema = z.union([contentSchema, keys({hex: rawSchema}), keys({utf16: z.string()})], {
  error: 'expected text, bytes, {hex}, {utf16} or {from: path}',
});

const devicePathSchema = z.string().superRefine((text, context) => {
  try {
    devicePathFromText(text);
  } catch (error) {
    context.addIssue({code: 'custom', message: (error as Error).message});
  }
});

const optionShape = {
  description: z.string().optional(),
  /** One of the machine's devices. Without it, `file` is looked for on every file system. */
  device: deviceSchema.optional(),
  /** Without it, the firmware takes the removable media's default. */
  file: z.string().min(1).overwrite(withLoaderName).optional(),
  /** For a NIC: HTTP boot instead of PXE. Empty leaves the URI to DHCP. */
  uri: z.string().optional(),
  /** For a NIC: boot over IPv6. */
  ipv6: z.boolean().optional(),
  /** How the device is named. The default is `full`. */
  form: oneOf(forms).optional(),
  /** Instead of all those, a device path as text. */
  devicePath: devicePathSchema.optional(),
  /** By default the first that is free from 0x1000 on. */
  number: number.optional(),
  active: z.boolean().optional(),
  /** `false` keeps it out of BootOrder or DriverOrder. */
  inOrder: z.boolean().optional(),
  optionalData: dataSchema.optional(),
};

function checkTarget(option: z.infer<z.ZodObject<typeof optionShape>>, context: z.RefinementCtx): void {
  const given = (['device', 'file', 'uri', 'ipv6', 'form'] as const).filter(key => option[key] !== undefined);
  const refuse = (message: string): void => context.addIssue({code: 'custom', message});
  if (option.devicePath !== undefined && given.length > 0)
    refuse(`give "devicePath" or "${given[0]}", not both`);
  else if (option.devicePath === undefined && given.length === 0)
    refuse('it needs a "device", a "file" or a "devicePath"');
  else if (option.file !== undefined && option.uri !== undefined) refuse('give "file" or "uri", not both');
  else if (option.ipv6 !== undefined && option.device === undefined)
    refuse('"ipv6" is for a NIC; give one as "device"');
  else if (option.form !== undefined && option.device === undefined)
    refuse('"form" says how to name a "device"; give one');
}

const guidForm = 'expected a GUID such as 8be4df61-93ca-11d2-aa0d-00e098032b8c';

const variableSchema = keys({
  name: z.string().regex(/^[^\0]+$/, 'expected a name, without a zero character'),
  vendorGuid: z
    .string({error: guidForm})
    .overwrite(text => text.replace(/^\{(.*)\}$/, '$1'))
    .refine(text => guidPattern.test(text), guidForm)
    .optional(),
  /** The default is 7: non-volatile, with boot service and runtime access. */
  attributes: z.int().min(1).max(0xff).optional(),
  /** Empty deletes the variable. */
  data: dataSchema,
  /** For one that a driver reads as it starts. Each such set of variables costs a checkpoint of its own. */
  atPowerOn: z.boolean().optional(),
});

export const nvramDeclarationSchema = keys({
  /** A store to start from instead of the firmware's. */
  from: z.custom<Nvram>(value => value instanceof Nvram, 'expected what vm.nvram() gave').optional(),
  /** They go to the head of BootOrder, in this order. `next` makes one BootNext. */
  boot: z
    .array(
      keys({...optionShape, next: z.boolean().optional(), hidden: z.boolean().optional()}).superRefine(
        checkTarget,
      ),
    )
    .refine(options => options.filter(({next}) => next).length <= 1, 'only one option can be "next"')
    .readonly()
    .optional(),
  drivers: z
    .array(keys({...optionShape, forceReconnect: z.boolean().optional()}).superRefine(checkTarget))
    .readonly()
    .optional(),
  /** The whole of BootOrder, and BootNext, as numbers; they need not exist. */
  bootOrder: z.array(number).readonly().optional(),
  bootNext: number.optional(),
  /** In seconds. QEMU can pass OVMF no more than 65. */
  timeout: z.int().min(0).max(65).optional(),
  variables: z.array(variableSchema).readonly().optional(),
});

export type NvramDeclaration = z.input<typeof nvramDeclarationSchema>;
export type OptionDeclaration = NonNullable<NvramDeclaration['boot']>[number] &
  NonNullable<NvramDeclaration['drivers']>[number];
export type DeclaredData = z.input<typeof dataSchema>;

export const nvramOptionSchema = z.preprocess(
  value => (value instanceof Nvram ? {from: value} : value),
  nvramDeclarationSchema,
);
