// Gives a folder to one process at a time, with nothing to clear away after a crash.
import {mkdirSync, readdirSync, rmSync, writeFileSync} from 'node:fs';
import {hostname} from 'node:os';
import {join, resolve} from 'node:path';
import {InputError, messageOf} from '../base/errors.ts';

const prefix = '.efirig-lock-';
const held: string[] = [];

/**
 * Takes the folder until this process ends, or gives the `PID@HOST` of the one that has it. Each contender leaves its
 * mark before it looks for others, so two can both lose, but never both win.
 */
export function lock(folder: string): string | undefined {
  const own = `${process.pid}@${encodeURIComponent(hostname())}`;
  const remove = (owner: string): void => rmSync(markOf(folder, owner), {force: true});
  mkdirSync(folder, {recursive: true});
  writeFileSync(markOf(folder, own), '');
  const others = readdirSync(folder)
    .filter(name => name.startsWith(prefix))
    .map(name => name.slice(prefix.length))
    .filter(owner => owner !== own);
  const rival = others.find(isAlive);
  if (rival !== undefined) {
    remove(own);
    return rival;
  }
  others.forEach(remove);
  if (held.length === 0) process.on('exit', release);
  held.push(resolve(markOf(folder, own)));
  return undefined;
}

/** Takes the folder of `--out`, or refuses it. */
export function takeOut(out: string): void {
  let rival: string | undefined;
  try {
    rival = lock(out);
  } catch (error) {
    throw new InputError(`Results cannot go to ${out} (${messageOf(error)}); give --out a writable folder`);
  }
  if (rival !== undefined) {
    throw new InputError(
      `Another efirig (${rival}) is writing to ${out}; wait for it, or give --out another folder. If it has ended, delete ${markOf(out, rival)}`,
    );
  }
}

/** The file by which `owner` holds `folder`. One of another host stays until someone deletes it. */
function markOf(folder: string, owner: string): string {
  return join(folder, prefix + owner);
}

function release(): void {
  for (const mark of held) rmSync(mark, {force: true});
}

function isAlive(owner: string): boolean {
  const [pid, host] = owner.split('@');
  // There is no telling for another machine that shares the folder.
  if (host !== encodeURIComponent(hostname())) return true;
  try {
    return process.kill(Number(pid), 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}
