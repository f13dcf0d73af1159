import {posix} from 'node:path';
import type {Check} from '../../reports/results.ts';
import {shellWord} from '../base/shell-word.ts';
import type {FirmwareFlags} from './bench.ts';
import type {Case} from './cases.ts';
import {shown} from './location.ts';
import {matchesGrep} from './select.ts';

/** The flags of a run that can change a verdict, as the user gave them. */
export interface VerdictFlags extends FirmwareFlags {
  timeout?: string | undefined;
  /** Set for `efirig check`, whose one file is a machine and no scenario. */
  check?: Check | undefined;
}

/** A POSIX shell command that runs `chosen` and none of the other cases in its file. */
export function againCommand(chosen: Case, all: Case[], byPolicy: boolean, flags: VerdictFlags): string {
  const {file, title} = chosen.declaration;
  const policy = byPolicy ? chosen.variant.policy : undefined;
  const rivals = all.filter(
    each =>
      each !== chosen && each.declaration.file === file && (!byPolicy || each.variant.policy === policy),
  );
  const plain = literal(title);
  // The folders in an id depend on the paths of the run, so only the file's own name is matched.
  const exact = `${literal(`${posix.basename(chosen.fileName)} > ${chosen.name}`)}$`;
  const isPlainEnough = !rivals.some(each => matchesGrep(each, new RegExp(plain)));
  return commandFor(file, flags, isPlainEnough ? plain : exact, policy);
}

/** A POSIX shell command that runs the cases of `file` which `grep` matches. */
export function commandFor(file: string, flags: VerdictFlags, grep?: string, policy?: string): string {
  const {arch, firmware, vars, ipxe, timeout, driver = [], cold, check} = flags;
  const path = shown(file);
  const words = ['efirig', check ? 'check' : 'run', path.startsWith('-') ? `./${path}` : path];
  for (const [flag, value] of [
    ...Object.entries({fail: check?.fail, grep, policy, arch, firmware, vars, ipxe, timeout}),
    ...driver.map(file => ['driver', file]),
    ...(check?.modules ?? []).map(name => ['module', name]),
  ]) {
    if (value !== undefined)
      words.push(...(value.startsWith('-') ? [`--${flag}=${value}`] : [`--${flag}`, value]));
  }
  if (cold) words.push('--cold');
  return words.map(shellWord).join(' ');
}

export function literal(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}
