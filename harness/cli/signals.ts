import {constants} from 'node:os';

/** For a command with nothing to keep. The exit handlers end QEMU and restore the terminal. */
export function exitOnSignals(): void {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const) {
    process.on(signal, () => process.exit(128 + constants.signals[signal]));
  }
}
