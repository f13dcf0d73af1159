import {posix} from 'node:path';
import {shellWord} from '../base/shell-word.ts';
import type {FirmwareFlags} from './bench.ts';
import type {Case} from './cases.ts';
import {shown} from './location.ts';
import {matchesGrep} from './select.ts';

/** The flags of a run that can change a verdict, as the user gave them. */
export interface VerdictFlags extends FirmwareFlags {
  timeout?: string | undefined;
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
  const path = shown(file);
  const words = ['efirig', 'run', path.startsWith('-') ? `./${path}` : path];
  const grep = isPlainEnough ? plain : exact;
  const {firmware, vars, ipxe, timeout, driver = [], cold} = flags;
  for (const [flag, value] of [
    ...Object.entries({grep, policy, firmware, vars, ipxe, timeout}),
    ...driver.map(file => ['driver', file]),
  ]) {
    if (value !== undefined)
      words.push(...(value.startsWith('-') ? [`--${flag}=${value}`] : [`--${flag}`, value]));
  }
  if (cold) words.push('--cold');
  return words.map(shellWord).join(' ');
}

function literal(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}
