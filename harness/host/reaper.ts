// Leaves no QEMU and no temporary folder behind, however this process ends.
import {spawn} from 'node:child_process';
import {rmSync} from 'node:fs';
import type {Socket} from 'node:net';

// Nothing in this process runs after SIGKILL, so a shell waits for the end of our pipe. Each line
// replaces the list of process ids, so it never signals an id that has since been given to another.
const script = `trap '' INT TERM HUP
while read -r line; do pids=$line; done
[ -z "$pids" ] || kill -9 $pids
rm -rf -- "$@"`;

export class Reaper {
  readonly #pids = new Set<number>();
  readonly #pipe: Socket;

  constructor(folders: readonly string[]) {
    const shell = spawn('/bin/sh', ['-c', script, 'efirig-reaper', ...folders], {
      detached: true,
      // It holds our stderr open, so whoever reads that to its end finds things clean even after a SIGKILL.
      stdio: ['pipe', 'ignore', 'ignore', 2],
    });
    shell.unref();
    this.#pipe = shell.stdin as Socket;
    this.#pipe.unref();
    // Without the shell only the SIGKILL case is lost, which is no reason to stop a run.
    shell.on('error', () => {});
    this.#pipe.on('error', () => {});

    // The shell acts only after we are gone; whoever waits for our exit should find things clean.
    process.on('exit', () => {
      for (const pid of this.#pids) {
        try {
          process.kill(pid, 'SIGKILL');
        } catch {
          // It has ended by itself.
        }
      }
      this.#pipe.write('\n');
      for (const folder of folders) rmSync(folder, {recursive: true, force: true, maxRetries: 3});
    });
  }

  /** Kills the process when we end, until the returned function is called. */
  watch(pid: number): () => void {
    this.#pids.add(pid);
    this.#tell();
    return () => {
      this.#pids.delete(pid);
      this.#tell();
    };
  }

  #tell(): void {
    this.#pipe.write(`${[...this.#pids].join(' ')}\n`);
  }
}
