// Gives the guest the chance to take the input on which a scenario has ended, so that a crash by it counts. After any
// other last step, a guest that is still at work gets a moment to come to rest.
import {setTimeout as delay} from 'node:timers/promises';
import {fairNow, fairTimeout} from '../host/fair-time.ts';
import {haltedIn} from './halted.ts';
import type {Machine} from './machine.ts';

/** A guest that stays busy, or a command that waits for something, is given this long. That is no failure. */
const longestMs = 5000;
/** edk2 looks at its consoles every 20 ms, and at USB ports every 100 ms. */
const quietMs = 300;
const pollMs = 10;

/** Never throws: what goes wrong in the guest meanwhile is in the machine's verdict. */
export async function letGuestTakeInput(machine: Machine): Promise<void> {
  const {health, steps, serial, prompt} = machine;
  const {hasUntakenInput, control} = machine;
  if (
    !machine.isRunning ||
    health.progress.aborted ||
    (!hasUntakenInput && (prompt.isIdle || control?.probe.hasControl))
  )
    return;
  const enough = new AbortController();
  const stop = (): void => enough.abort();
  const stopListening = machine.qmp.on('RESET', stop);
  const cancelLimit = fairTimeout(hasUntakenInput ? longestMs : quietMs, stop);
  const signal = AbortSignal.any([enough.signal, health.progress]);

  /** Until the guest has been silent and idle for a while. */
  const untilAtRest = async (): Promise<void> => {
    let [received, silentSinceMs] = [-1, 0];
    for (;;) {
      const isIdle = (await haltedIn(machine)) !== undefined;
      if (isIdle && !hasUntakenInput) return;
      machine.catchUp();
      if (serial.chunks.length !== received) [received, silentSinceMs] = [serial.chunks.length, fairNow()];
      if (isIdle && !prompt.isRunningCommand && fairNow() - silentSinceMs > quietMs) return;
      await delay(pollMs, undefined, {signal});
    }
  };
  const wait = (): Promise<void> => untilAtRest().catch(() => {});
  await (hasUntakenInput ? steps.run('letting the guest take the last input', wait) : wait());
  cancelLimit();
  stopListening();
}
