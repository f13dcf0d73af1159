// What it means for a machine when its QEMU resets, pauses or ends.
import {HostError} from '../base/errors.ts';
import {describeExit, killedByGdb, type QemuProcess} from '../qemu/process.ts';
import type {Machine} from './machine.ts';

export function followEvents(machine: Machine, {qmp, exited}: QemuProcess): void {
  const {control, health} = machine;
  // Whoever stops the machine gets any error of the release.
  const end = (reason: unknown): Promise<void> => machine.release(reason).catch(() => {});
  let endedByGuest = false;

  qmp.on('SHUTDOWN', ({guest}) => {
    endedByGuest = guest === true;
    if (endedByGuest) control?.forget('The guest turned the machine off.');
  });

  qmp.on('RESET', ({guest}) => {
    machine.catchUp();
    machine.prompt.wasReset();
    control?.forget('The machine was reset.');
    // A reset that the scenario did not ask for leads wherever the firmware likes.
    if (guest === true && control?.stopAt === undefined) machine.target = 'power-on';
    machine.hardware.reset();
    health.wasReset(guest === true);
  });

  // QEMU pauses, and stays, where it cannot go on.
  const checkStopped = async (): Promise<void> => {
    const {status} = await qmp.execute<{status: string}>('query-status');
    if (status === 'io-error') await end(new HostError('QEMU cannot write to a disk image; is TMPDIR full?'));
    if (status === 'guest-panicked') await end(health.failure('The guest panicked'));
    // Firmware that jumps into a device's memory ends so, but so does a KVM that lacks an instruction.
    if (status === 'internal-error')
      await end(health.failure('KVM could not go on with the guest (EFIRIG_ACCEL=tcg may show the cause)'));
  };
  qmp.on('STOP', () => void checkStopped().catch(() => {}));

  void exited.then(machine.artifacts.watchCaptures(error => void end(error)));
  void exited.then(async exit => {
    // The guest's last words must be read before its end is reported.
    machine.catchUp();
    machine.serial.end();
    machine.debug.end();
    // QEMU 10 reports gdb's "kill" as the guest's own shutdown.
    machine.poweredOff = endedByGuest && !exit.stderr.includes(killedByGdb);
    await end(
      machine.poweredOff
        ? health.failure('The guest turned the machine off')
        : new HostError(`QEMU ${describeExit(exit)}`),
    );
  });
}
