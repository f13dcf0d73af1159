import {rmSync} from 'node:fs';
import type {Writable} from 'node:stream';
import {execa} from 'execa';
import {HostError} from '../base/errors.ts';
import {reaper, socketPath} from '../host/temporary.ts';
import {openChannel} from './channel.ts';
import {optionList} from './parts.ts';
import {QmpConnection} from './qmp.ts';

export interface QemuExit {
  code: number | undefined;
  signal: string | undefined;
  stderr: string;
}

/** QEMU ended on gdb's "kill". */
export class KilledByGdb extends HostError {}

/** One running QEMU. It starts paused, so that no event comes before we listen. */
export class QemuProcess {
  readonly pid: number;
  readonly qmp: QmpConnection;
  readonly exited: Promise<QemuExit>;
  readonly kill: () => void;
  readonly stdin: Writable;

  private constructor(
    pid: number,
    qmp: QmpConnection,
    exited: Promise<QemuExit>,
    kill: () => void,
    stdin: Writable,
  ) {
    this.pid = pid;
    this.stdin = stdin;
    this.qmp = qmp;
    this.exited = exited;
    this.kill = kill;
  }

  static async start(
    binary: string,
    flags: readonly string[],
    stdout: number,
    signal: AbortSignal,
  ): Promise<QemuProcess> {
    const qmpPath = socketPath();
    // QEMU opens character devices in order, so the second one connecting says that QMP is listening.
    const listening = await openChannel();
    const control = [
      ...['-chardev', optionList('socket', {id: 'qmp', path: qmpPath, server: true, wait: false})],
      ...['-chardev', optionList('socket', {id: 'listening', path: listening.path})],
      ...['-qmp', 'chardev:qmp', '-S'],
    ];
    // Detached, so that Ctrl-C reaches only us and is not taken for QEMU dying.
    const child = execa(binary, [...control, ...flags], {
      stdio: ['pipe', stdout as 1, 'pipe'],
      // Huge pages for glibc's heap spare QEMU four in ten of its page faults, and a sixth of a short scenario's CPU time.
      env: {GLIBC_TUNABLES: process.env.GLIBC_TUNABLES ?? 'glibc.malloc.hugetlb=1'},
      detached: true,
      reject: false,
      buffer: false,
    });
    const forget = child.pid === undefined ? undefined : reaper().watch(child.pid);
    let stderr = '';
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      stderr = (stderr + text).slice(-16_384);
    });
    const qmp = new QmpConnection(qmpPath);
    const exited = child.then((result): QemuExit => {
      forget?.();
      listening.close();
      rmSync(qmpPath, {force: true});
      const spawnError = child.pid === undefined ? result.shortMessage : undefined;
      return {code: result.exitCode, signal: result.signal, stderr: spawnError ?? stderr.trim()};
    });
    const kill = (): void => void child.kill('SIGKILL');

    signal.addEventListener('abort', kill);
    if (signal.aborted) kill();
    // If the connection fails, QEMU is on its way out, and its exit gives the reason.
    const ready = listening.connected.then(() => qmp.connect()).catch(() => exited);
    const exit = await Promise.race([ready, exited]);
    signal.removeEventListener('abort', kill);
    if (exit !== undefined) {
      qmp.close();
      signal.throwIfAborted();
      throw new HostError(`QEMU would not start: it ${describeExit(exit)}`);
    }
    return new QemuProcess(
      child.pid as number,
      qmp,
      exited,
      kill,
      child.stdin.on('error', () => {}),
    );
  }
}

/** The error for a QEMU that has ended while it was still needed. */
export function exitError(exit: QemuExit): HostError {
  const Ending = exit.stderr.includes('Terminated via GDBstub') ? KilledByGdb : HostError;
  return new Ending(`QEMU ${describeExit(exit)}`);
}

export function describeExit({code, signal, stderr}: QemuExit): string {
  // Guest memory that is mapped from a file gets its room only when it is written.
  if (signal === 'SIGBUS')
    return 'was ended by SIGBUS, as happens when the temporary folder is full; make room there, or set TMPDIR.';
  const how = signal === undefined ? `exited with status ${code}` : `was ended by ${signal}`;
  return stderr === '' ? `${how}.` : `${how}, saying:\n${stderr.replace(/^/gm, '  ')}`;
}
