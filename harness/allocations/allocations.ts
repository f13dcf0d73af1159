// `vm.uefi.leaks()` and `vm.uefi.failAllocation()`.
import {z} from 'zod';
import {InputError} from '../base/errors.ts';
import {type ArmedFault, faultShape} from '../input/faults.ts';
import {didYouMean, keys, validate} from '../input/validate.ts';
import type {Machine} from '../machine/machine.ts';
import type {Image} from '../symbols/images.ts';
import type {AllocationFault, Leak} from '../uefi/allocations.ts';
import type {Control} from '../uefi/control.ts';
import {overlap} from './callers.ts';
import {growth, type Holdings, holdingsOf, leakOf} from './growth.ts';
import {Tracker} from './tracker.ts';

const {when: _, ...counting} = faultShape(z.never());
const faultSchema = keys({module: z.string().min(1), ...counting});
const actionSchema = z.instanceof(Function, {error: 'expected a function, without calling it'});

/** Whether `wanted` is the image's name, with or without `.efi`, or the GUID of its file in the firmware. */
export function isModule(wanted: string, {name, guid}: Image): boolean {
  return [name.toLowerCase(), guid].includes(wanted.toLowerCase().replace(/\.efi$/, ''));
}

export function noSuchModule(wanted: string, images: readonly Image[]): string {
  return `no module "${wanted}" is loaded${didYouMean(
    wanted,
    images.map(({name}) => name),
  )}`;
}

export async function leaks(machine: Machine, action: () => unknown): Promise<Leak[]> {
  validate(actionSchema, action, 'leaks()');
  const {guest} = machine.control as Control;
  const look = async (tracker: Tracker): Promise<Holdings> =>
    holdingsOf(await tracker.held(), tracker.callers);
  const {tracker, before} = await machine.wait('noting what is allocated', async () => {
    const tracker = await Tracker.of(machine);
    // It stays on, so that a later call can tell a buffer that was replaced from one that was added.
    tracker.recordAll();
    return {tracker, before: await look(tracker)};
  });
  await action();
  return guest.step('leaks', {}, async () => {
    if (tracker.isGone) throw new InputError('the machine was reset meanwhile, which has freed everything');
    const found: Leak[] = [];
    for (const holding of growth(before, await look(tracker)).values())
      found.push(await leakOf(holding, tracker.callers));
    return found.sort((a, b) => b.bytes - a.bytes);
  });
}

export async function failAllocation(machine: Machine, fault: AllocationFault): Promise<ArmedFault> {
  const {module, nth = 1, times = 1} = validate(faultSchema, fault, 'failAllocation()') as AllocationFault;
  return (machine.control as Control).guest.step('failAllocation', fault, async () => {
    const tracker = await Tracker.of(machine);
    const {images} = tracker.callers;
    const loaded = images.find(image => isModule(module, image));
    if (loaded === undefined && !/\.efi$/i.test(module))
      throw new InputError(`${noSuchModule(module, images)} End the name with .efi if it is yet to start`);
    const rule = tracker.addRule({
      first: nth,
      last: times === 'always' ? Number.MAX_SAFE_INTEGER : nth + times - 1,
    });
    let target = loaded;
    rule.aimAt(target);
    const follow = (image: Image): void => {
      if (isModule(module, image)) target = image;
      // The module has been unloaded, and another has its memory.
      else if (target !== undefined && overlap(image, target)) target = undefined;
      rule.aimAt(target);
    };
    tracker.onImage.add(follow);
    return {
      get count(): number {
        return rule.state.failed;
      },
      remove(): void {
        tracker.onImage.delete(follow);
        rule.remove();
      },
    };
  });
}
