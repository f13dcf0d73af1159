// Decides whether a failure is the one that a scenario's `knownIssue` names.

import {GuestCrash, UnitTestsFailed} from '../base/errors.ts';
import {toRegExp} from '../console/pattern.ts';
import type {KnownIssue} from './scenario-options.ts';

/** A line on which a shell shows a command. It says what the scenario did, and nothing of what went wrong. */
const commandEcho = /^ *(?:Shell|iPXE|\w+:[^>\n]*)> .*\n?/gm;

interface Failure {
  error: unknown;
  /** Of the step that failed, if one did. */
  title: string | undefined;
  cause: string;
}

/**
 * A match may reach from the step's title into the cause. One that the title has by itself would fit any failure of
 * that step, so it counts only where the cause has other words for it, or where a crash report has it.
 */
export function isKnown({error, title, cause}: Failure, {match}: KnownIssue): boolean {
  const pattern = toRegExp(match);
  // One test that is known to fail must not hide another.
  if (error instanceof UnitTestsFailed) return error.failures.every(failure => pattern.test(failure));
  const evidence = error instanceof GuestCrash ? error.report : cause.replace(commandEcho, '');
  if (title === undefined) return pattern.test(evidence);
  if (!pattern.test(title) && !pattern.test(`${title}\n`))
    return pattern.test(evidence) || pattern.test(`${title}\n${evidence}`);
  const found = [...evidence.matchAll(new RegExp(pattern, `${pattern.flags}g`))];
  return found.some(([text]) => error instanceof GuestCrash || !title.includes(text));
}
