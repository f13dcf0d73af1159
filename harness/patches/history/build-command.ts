// The user's --build command, and running it so that it can be stopped whole.
import {spawn} from 'node:child_process';
import {once} from 'node:events';
import {closeSync, existsSync, openSync, realpathSync, statSync} from 'node:fs';
import {basename, dirname, join, relative, resolve} from 'node:path';
import {setTimeout as sleep} from 'node:timers/promises';
import {shellWord} from '../../base/shell-word.ts';
import {reaper} from '../../host/temporary.ts';
import {isInside} from '../../runner/location.ts';
import {unboundEnvironment} from './git.ts';

export interface BuildCommand {
  /** For sh, at the top of the worktree. */
  text: string;
  /** The user's file that it starts with. */
  script?: string;
  /** Where that file lies in the repository, if it does. */
  scriptInTree?: string;
  env: NodeJS.ProcessEnv;
}

const scriptPattern =
  /^(\s*(?:\w+=\S*\s+)*)((?:sh|bash|python3?|\.)\s+)?([\w@%+:,./-]+|'[^']+'|"[^"$`\\]+")(?=[\s;&|]|$)/;
// Left in a shell that has sourced edksetup.sh, they would send the build into the user's own checkout.
const edk2Variables = ['WORKSPACE', 'PACKAGES_PATH', 'EDK_TOOLS_PATH', 'CONF_PATH'];
const graceMs = 3000;

/**
 * The command runs in our worktree, where the user's own script is not. One outside the repository is therefore named
 * in full. One inside is run from the same place in the worktree: many scripts build wherever they lie.
 */
export function readBuildCommand(text: string, top: string | undefined): BuildCommand {
  const env = environmentFor(top);
  const [start = '', variables, interpreter = '', quoted = ''] = scriptPattern.exec(text) ?? [];
  const word = quoted.replace(/^['"]|['"]$/g, '');
  if (interpreter === '' && !word.includes('/')) return {text, env};
  const found = [resolve(top ?? '.', word), resolve(word)].find(isFile);
  if (found === undefined) return {text, env};
  const script = join(realpathSync(dirname(found)), basename(found));
  const naming = (path: string): string =>
    variables + interpreter + shellWord(path) + text.slice(start.length);
  if (top === undefined || !isInside(top, script)) return {text: naming(script), env, script};
  const scriptInTree = relative(top, script);
  return {text: naming(`./${scriptInTree}`), env, script, scriptInTree};
}

function environmentFor(top: string | undefined): NodeJS.ProcessEnv {
  const env = unboundEnvironment();
  const isUsers = (path: string): boolean =>
    top !== undefined && existsSync(path) && isInside(top, realpathSync(path));
  if (!edk2Variables.some(name => env[name]?.split(':').some(isUsers))) return env;
  return Object.fromEntries(Object.entries(env).filter(([name]) => !edk2Variables.includes(name)));
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Appends its output to `log`. Gives how it failed, if it did. No process of its group outlives it. */
export async function runBuildCommand(
  {text, env}: BuildCommand,
  folder: string,
  log: string,
  signal: AbortSignal,
): Promise<string | undefined> {
  signal.throwIfAborted();
  const output = openSync(log, 'a');
  const child = spawn('/bin/sh', ['-c', text], {
    cwd: folder,
    env: {...env, PWD: folder},
    detached: true,
    stdio: ['ignore', output, output],
  });
  closeSync(output);
  await once(child, 'spawn');
  const group = -(child.pid as number);
  const forget = reaper().watch(group);
  try {
    const [status, killer] = await once(child, 'exit', {signal});
    if (status === 0) return undefined;
    return killer ? `was ended by ${killer}` : `exited with status ${status}`;
  } finally {
    await endGroup(group);
    forget();
  }
}

// SIGTERM first, which lets a script stop what it runs elsewhere, such as a container.
async function endGroup(group: number): Promise<void> {
  const send = (signal: NodeJS.Signals | 0): boolean => {
    try {
      return process.kill(group, signal);
    } catch {
      return false;
    }
  };
  if (!send('SIGTERM')) return;
  // No event tells when a group has emptied.
  for (const end = performance.now() + graceMs; performance.now() < end; await sleep(20))
    if (!send(0)) return;
  send('SIGKILL');
}
