// Holds the guests while this process does not run: it is their USB devices, their network and their user.
import {spawn} from 'node:child_process';
import type {Socket} from 'node:net';
import {holdAfterMs, onBeat} from './fair-time.ts';

// A process of its own, since ours may be stopped as a whole. Each line is a sign of life, and replaces the
// list of process ids. SIGSTOP, unlike QMP's "stop", drops no queued frame and changes no state of QEMU's.
// The firmware's timers count interrupts, so they stand still; a hardware counter does not.
const script = `
let pids = [], held = [], unread = '';
const send = (pid, signal) => { try { process.kill(pid, signal); } catch {} };
const isStopped = pid => {
  try { return /\\) T [^)]*$/.test(require('fs').readFileSync('/proc/' + pid + '/stat', 'latin1')); } catch {}
};
const release = () => { for (const pid of held.splice(0)) send(pid, 'SIGCONT'); };
const timer = setTimeout(() => {
  held = pids.filter(pid => !isStopped(pid));
  for (const pid of held) send(pid, 'SIGSTOP');
}, ${holdAfterMs});
process.stdin.on('end', () => { release(); process.exit(); }).on('data', bytes => {
  const lines = (unread + bytes).split('\\n');
  unread = lines.pop();
  if (lines.length > 0) pids = JSON.parse(lines.pop());
  release();
  timer.refresh();
});`;

const pids = new Set<number>();
let pipe: Socket | undefined;

function start(): Socket {
  // NODE_OPTIONS may name loaders or a debugger's port.
  const holder = spawn(process.execPath, ['-e', script, 'efirig-holder'], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
    env: {...process.env, NODE_OPTIONS: ''},
  });
  holder.unref();
  // Without it guests merely run on, which is no reason to stop a run.
  holder.on('error', () => {});
  onBeat(() => {
    if (pids.size > 0) tell();
    return 0;
  });
  return (holder.stdin as Socket).on('error', () => {}).unref();
}

function tell(): void {
  pipe ??= start();
  pipe.write(`${JSON.stringify([...pids])}\n`);
}

/** Stops the process whenever ours is away, until the returned function is called. */
export function holdWhileAway(pid: number): () => void {
  pids.add(pid);
  tell();
  return () => {
    pids.delete(pid);
    tell();
  };
}
