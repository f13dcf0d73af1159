import {InputError} from '../base/errors.ts';

/** An unset shell variable must not quietly stand for the current folder, or for a default. */
export function givenPath<Path extends string | undefined>(flag: string, path: Path): Path {
  if (path === '') throw new InputError(`${flag} is empty; give it a path`);
  return path;
}
