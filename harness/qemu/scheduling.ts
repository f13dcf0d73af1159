// How the host's scheduler treats one QEMU. Only Linux tells (proc(5)); elsewhere all this does nothing.
import {readFileSync} from 'node:fs';
import {getPriority, setPriority} from 'node:os';
import {execa} from 'execa';
import {holdAfterMs, onBeat} from '../host/fair-time.ts';

/** The two threads that a guest depends on. The main loop's id is also the process's. */
export interface Threads {
  mainLoop: number;
  processor: number;
}

/** Longer than the holder takes to let go. */
const stoppedLimitMs = 3000;
/** A time-out must come in the end, however busy the host is. */
const mostStarved = 0.9;
/** A third of the main loop's weight. Less would starve the guest where QEMU has no scheduling group of its own. */
const processorNiceness = 5;

function read(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, 'latin1');
  } catch {
    return '';
  }
}

function statusOf(pid: number): {isStopped: boolean; cpu: number} {
  const line = read(`${pid}/task/${pid}/stat`);
  // These are fields 3 and 39; the name before them may hold anything.
  const fields = line.slice(line.lastIndexOf(')') + 2).split(' ');
  return {isStopped: fields[0] === 'T', cpu: Number(fields[36])};
}

/** Keeps time-outs from counting what QEMU spends stopped or waiting for a CPU, until the returned function is called. */
export function watchScheduling(threads: Threads, onStopped: () => void): () => void {
  const {mainLoop} = threads;
  const waits = (): number[] =>
    [mainLoop, threads.processor].map(
      id => Number(read(`${mainLoop}/task/${id}/schedstat`).split(' ')[1] ?? 0) / 1e6,
    );
  let waitedMs = waits();
  let stoppedMs = 0;
  return onBeat(elapsedMs => {
    if (statusOf(mainLoop).isStopped) {
      // After a long gap it is the holder that has stopped it.
      stoppedMs += Math.min(elapsedMs, holdAfterMs);
      if (stoppedMs > stoppedLimitMs) onStopped();
      return elapsedMs;
    }
    stoppedMs = 0;
    const before = waitedMs;
    waitedMs = waits();
    return Math.min(elapsedMs * mostStarved, Math.max(...waitedMs.map((ms, at) => ms - (before[at] ?? 0))));
  });
}

/** The CPU of each QEMU that has one. */
const cpus = new Map<number, number>();

function allowedCpus(): number[] {
  const list = /^Cpus_allowed_list:\s*(\S+)/m.exec(read('self/status'))?.[1];
  return (list?.split(',') ?? []).flatMap(range => {
    const [first = 0, last = first] = range.split('-').map(Number);
    return Array.from({length: last - first + 1}, (_, index) => first + index);
  });
}

/**
 * Keeps the guest from running while QEMU's main loop wants to and cannot: both get one CPU, on which the
 * main loop goes first. EHCI needs it. The main loop answers its doorbell, for which edk2's
 * EhcSetAndWaitDoorBell() waits 10 ms; a later answer is never acknowledged, and QEMU then halts the schedule.
 */
export async function putMainLoopFirst(
  {mainLoop, processor}: Threads,
  exited: Promise<unknown>,
): Promise<void> {
  const present = statusOf(mainLoop).cpu;
  // Among the least used, the one that the kernel chose, which knows of other programs.
  const cost = (cpu: number): number =>
    2 * [...cpus.values()].filter(each => each === cpu).length + Number(cpu !== present);
  const [cpu] = allowedCpus().sort((a, b) => cost(a) - cost(b));
  if (cpu === undefined) return;
  cpus.set(mainLoop, cpu);
  void exited.then(() => cpus.delete(mainLoop));
  try {
    setPriority(processor, Math.min(19, getPriority(mainLoop) + processorNiceness));
    await Promise.all(
      [mainLoop, processor].map(id => execa('taskset', ['-pc', `${cpu}`, `${id}`], {stdio: 'ignore'})),
    );
  } catch {
    // There is no taskset, or QEMU has ended. Only a host that is overloaded shows the difference.
  }
}
