// The faults of a USB transfer, which every device in TypeScript takes.
import {z} from 'zod';
import {type Duration, durationSchema} from '../base/duration.ts';
import {checkParameters, type Fault, type Faults, faultShape} from '../input/faults.ts';
import {keys, oneOf} from '../input/validate.ts';
import {transferShape, type UsbTransfer} from './transfer.ts';

export const actions = ['stall', 'error', 'babble', 'short', 'delay', 'hang', 'unplug'] as const;

/** `when` is tried on a transfer as it begins, so only OUT data is there. */
export interface UsbFault extends Fault<Omit<UsbTransfer, 'outcome'>> {
  action: (typeof actions)[number];
  /** For `short`: how many bytes get through. */
  length?: number | undefined;
  /** For `delay`. */
  duration?: Duration | undefined;
}

export type UsbFaults = Faults<Omit<UsbTransfer, 'outcome'>, UsbFault>;

export const faultSchema = keys({
  ...faultShape(keys(transferShape)),
  action: oneOf(actions),
  length: z.int().min(0).optional(),
  duration: durationSchema.optional(),
}).superRefine(checkParameters({short: 'length', delay: 'duration'})) as unknown as z.ZodType<UsbFault>;
