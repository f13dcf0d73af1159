import {InputError} from '../base/errors.ts';
import type {Shell} from '../console/shell.ts';
import type {Machine} from '../machine/machine.ts';
import type {BootTarget} from '../machine/options.ts';
import {reachTarget} from '../machine/targets.ts';
import {bootNext, setShellNext} from '../nvram/boot-next.ts';

export async function reset(machine: Machine, shell: Shell, wanted: BootTarget | undefined): Promise<void> {
  const {health, control, prompt, spec} = machine;
  const bootedTo = spec.to;
  health.gotInput();
  // BDS reads BootNext before the probe starts, so it is this boot that must set it.
  const canSetNext =
    !health.progress.aborted && (control ? control.hasStarted : bootedTo === 'shell' && prompt.isIdle);
  const to = wanted ?? (canSetNext ? bootedTo : 'power-on');
  if (control === undefined && (to === 'probe' || to === 'early')) {
    throw new InputError(`reset() to "${to}" needs the probe; remove "probe: false".`);
  }
  if (to !== 'power-on' && canSetNext) {
    await (control?.guest.runtimeServices.setVariable({variableName: bootNext.name, data: bootNext.data}) ??
      shell.run(setShellNext));
  } else if (to === 'shell') {
    throw new InputError('reset() can go to the shell only while the firmware is still answering.');
  }
  machine.aimAt(to);
  await machine.operate('resetting the machine', () => machine.resets.pressButton());
  // What was printed before the reset must not satisfy a wait that follows it.
  for (const transcript of [machine.serial, machine.debug]) transcript.consume(transcript.unread.length);
  await reachTarget(machine);
}
