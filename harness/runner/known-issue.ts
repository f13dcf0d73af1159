// Decides whether a failure is the one that a scenario's `knownIssue` names.
import type {KnownIssue} from './scenario-options.ts';

/** A line on which a shell shows a command. It repeats the step's title, and says nothing of what went wrong. */
const commandEcho = /^ *(?:Shell|iPXE|\w+:[^>\n]*)> .*\n?/gm;

/** The match may reach from the step's title into the cause, but the title alone is no match. */
export function isKnown(
  {title, cause}: {title: string | undefined; cause: string},
  {match}: KnownIssue,
): boolean {
  // search() ignores the lastIndex that a global pattern keeps from one variant to the next.
  const isIn = (text: string): boolean =>
    typeof match === 'string' ? text.includes(match) : text.search(match) >= 0;
  const evidence = cause.replace(commandEcho, '');
  return isIn(evidence) || (title !== undefined && isIn(`${title}\n${evidence}`) && !isIn(`${title}\n`));
}
