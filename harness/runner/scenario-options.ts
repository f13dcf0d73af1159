import {z} from 'zod';
import {type Duration, durationSchema} from '../base/duration.ts';
import {type Pattern, patternSchema} from '../console/pattern.ts';
import {parsedByKind} from '../input/by-kind.ts';
import {keys, oneOf} from '../input/validate.ts';
import {policies, type Settings, settingsShape, usbControllers} from '../machine/options.ts';
import {type ModuleName, moduleNames} from './module-names.ts';

export type Policy = (typeof policies)[number];
type UsbController = (typeof usbControllers)[number];
export type VariantValue = string | number | boolean;

/** One value of each axis that a scenario declares. */
export type Variant = {policy?: Policy; usbController?: UsbController} & Record<string, VariantValue>;

export interface KnownIssue {
  /** The bug report or the fix. */
  ref: string;
  /** What the failure's message contains. Any other failure stays a failure. */
  match: Pattern;
}

/** Settings such as `to` and `memory` are defaults for each machine that the scenario boots. */
export interface ScenarioOptions extends Omit<Settings, 'policy' | 'usbController'> {
  /** An array makes one variant of each value. */
  policy?: Policy | readonly Policy[] | undefined;
  /** An array makes one variant of each value. */
  usbController?: UsbController | readonly UsbController[] | undefined;
  /** Axes of your own, read from `rig.variant`. Every combination of all axes is run. */
  variants?: Record<string, readonly VariantValue[]> | undefined;
  tags?: readonly string[] | undefined;
  /** The limit for the whole scenario. */
  timeout?: Duration | undefined;
  knownIssue?: KnownIssue | undefined;
  /** edk2 modules, such as `HttpBootDxe`. It is skipped if one is neither in the firmware nor a given driver. */
  needs?: ModuleName | readonly ModuleName[] | undefined;
  /** The reason not to run it. */
  skip?: string | false | undefined;
}

/** Text that can stand in an id, on one line of a terminal and in a command. */
export const titleSchema = z
  .string()
  .trim()
  .min(1, 'must not be empty')
  .regex(/^\P{Cc}*$/u, 'must be one line, with no control characters');

function axis<T>(value: z.ZodType<T>): z.ZodType<T[]> {
  return z
    .array(value)
    .min(1, 'an empty list would run nothing; give at least one value')
    .refine(values => new Set(values).size === values.length, 'a value is listed twice; remove one');
}

export function oneOrMany<T>(value: z.ZodType<T>): z.ZodType<T | T[]> {
  return parsedByKind<T | T[]>(input => (Array.isArray(input) ? axis(value) : value));
}

export const needsSchema = oneOrMany(oneOf(moduleNames));

const variantsSchema = z
  .record(
    z.string(),
    axis(z.union([titleSchema, z.number(), z.boolean()], 'expected text, a number or a boolean')),
  )
  .refine(
    axes => !('policy' in axes || 'usbController' in axes),
    'policy and usbController are options of their own; move them out of "variants"',
  );

export const scenarioOptionsSchema = keys({
  ...settingsShape,
  policy: oneOrMany(oneOf(policies)).optional(),
  usbController: oneOrMany(oneOf(usbControllers)).optional(),
  variants: variantsSchema.optional(),
  tags: z.array(titleSchema).optional(),
  timeout: durationSchema.optional(),
  knownIssue: keys({ref: titleSchema, match: patternSchema}).optional(),
  needs: needsSchema.optional(),
  skip: z
    .union([z.string().trim().min(1), z.literal(false)], 'expected the reason, as text')
    // YAML 1.1 read these words as false, and people still write them so.
    .overwrite(reason => (/^(no?|off|false)$/i.test(String(reason)) ? false : reason))
    .optional(),
});
