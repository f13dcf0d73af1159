// Brings a machine to the place that `to` names.
import {InputError} from '../base/errors.ts';
import type {RunStep} from '../host/steps.ts';
import type {Machine} from './machine.ts';

/** Runs steps that wait for the shell. During them it is no failure that the firmware falls into it. */
export function forShell(machine: Machine): RunStep {
  return async (title, action, options) => {
    const stopExpecting = machine.health.expectShell();
    try {
      return await machine.wait(title, action, options);
    } finally {
      stopExpecting();
    }
  };
}

export async function reachTarget(machine: Machine): Promise<void> {
  const {target, control, spec, prompt} = machine;
  if (target === 'shell') {
    await forShell(machine)("waiting for the shell's prompt", signal => prompt.idle(signal));
    if (spec.drivers.length > 0 && !control?.hasStarted) {
      throw new InputError('This firmware runs no option ROM, so the probe could not load the drivers.');
    }
  } else if (target !== 'power-on' && control !== undefined) {
    const explain = (): string =>
      control.hasStarted ? '' : "The firmware has not run the probe's option ROM.";
    const station = target === 'early' ? 'early' : 'readyToBoot';
    await machine.wait('waiting for the probe to get control', signal => control.reach(station, signal), {
      explain,
    });
  }
}
