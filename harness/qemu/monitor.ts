// QEMU's human monitor, for what QMP has no command of its own.
import type {Qmp} from './qmp.ts';

/** Runs one command, and gives what it prints. */
export type Monitor = (command: string) => Promise<string>;

export function monitorOf(qmp: Pick<Qmp, 'execute'>): Monitor {
  return command => qmp.execute<string>('human-monitor-command', {'command-line': command});
}
