// Keeps a busy host from looking like a fault of the firmware.
import {existsSync} from 'node:fs';
import {holdWhileAway} from '../host/holder.ts';
import type {Part} from '../qemu/parts.ts';
import type {QemuProcess} from '../qemu/process.ts';
import {putMainLoopFirst, watchScheduling} from '../qemu/scheduling.ts';

/** Lasts until QEMU ends. `onStopped` is called if someone else has stopped it, and leaves it so. */
export async function pace(
  {pid, qmp, exited}: QemuProcess,
  parts: readonly Part[],
  qemuArgs: readonly string[],
  onStopped: () => void,
): Promise<void> {
  // A recording would get a gap, and a debugger may be what this process has been suspended for.
  const mustRunOn =
    parts.some(({kind}) => kind === 'audiodev') || qemuArgs.some(flag => /^--?(gdb|s)$/.test(flag));
  if (!mustRunOn) void exited.then(holdWhileAway(pid));
  const threads = {mainLoop: pid, processor: pid};
  void exited.then(watchScheduling(threads, onStopped));

  const [first] = await qmp.execute<{'thread-id': number}[]>('query-cpus-fast');
  // EFIRIG_QEMU may be a wrapper, around a QEMU whose ids mean something else here.
  if (first === undefined || !existsSync(`/proc/${pid}/task/${first['thread-id']}`)) return;
  threads.processor = first['thread-id'];
  if (parts.some(part => part.kind === 'device' && part.driver.includes('ehci')))
    await putMainLoopFirst(threads, exited);
}
