// Runs a list of short cases as one scenario. They share a twin, since a restart is much quicker than a boot.
import {e1000, oracleTwin, type Twin, virtioNet} from 'efirig';

/** By title. */
export type Cases = Record<string, (twin: Twin) => Promise<unknown>>;

const nics = {'virtio-net': virtioNet, e1000};

export const variants = {nic: ['virtio-net', 'e1000']} as const;

type BootTwin = () => ReturnType<typeof oracleTwin>;

export const twinOn =
  (nic: keyof typeof nics, subject: 'snp' | 'ip4'): BootTwin =>
  () =>
    oracleTwin({subject, nic: nics[nic]});

// A case that hangs costs a step's whole time-out. The list must end before the scenario's own time-out does,
// or its message would name no case.
const limitAfterFailureMs = 120_000;

/** Goes on after a case fails, and in the end throws one error that names every case that failed. */
export async function runAll(cases: Cases, bootTwin: BootTwin): Promise<void> {
  const lines: string[] = [];
  let reported: Error | undefined;
  let deadlineMs = Number.POSITIVE_INFINITY;
  let twin: Awaited<ReturnType<BootTwin>> | undefined;
  for (const [title, run] of Object.entries(cases)) {
    if (performance.now() > deadlineMs) {
      lines.push(`The case "${title}" was not run.`);
      continue;
    }
    twin ??= await bootTwin();
    try {
      await run(twin);
      await twin.restart();
    } catch (thrown) {
      const error = thrown as Error;
      lines.push(`The case "${title}" failed: ${error.message}`);
      // The class of an error decides the verdict, so one that is not the firmware's must be the one thrown.
      if (error.name !== 'FirmwareFailure') throw Object.assign(error, {message: lines.join('\n')});
      // The first machine keeps running, for the runner to trace. The next case gets one that no failure has touched.
      if (reported) await twin.vm.stop();
      twin = undefined;
      reported ??= error;
      deadlineMs = Math.min(deadlineMs, performance.now() + limitAfterFailureMs);
    }
  }
  if (reported) throw Object.assign(reported, {message: lines.join('\n')});
}
