import {distance} from 'fastest-levenshtein';
import {z} from 'zod';
import {InputError} from '../base/errors.ts';

// Compiling a parser for each schema pays only after far more values than a run checks.
z.config({jitless: true});

/**
 * The valid names that `name` could be a slip for, whatever their case, the most alike first. One that differs in
 * more than a third of its letters is far-fetched, unless it holds `name` whole or is held in it.
 */
export function similarNames(name: string, valid: readonly string[]): string[] {
  const given = name.toLowerCase();
  const alike = valid.flatMap(candidate => {
    const real = candidate.toLowerCase();
    const [shorter, longer] = given.length < real.length ? [given, real] : [real, given];
    const edits = distance(given, real);
    // Two letters that change places count as two edits, which is much in a short word.
    const isSwap = edits === 2 && [...given].sort().join() === [...real].sort().join();
    const isSlip = isSwap || edits <= Math.max(longer.length / 3, Math.min(2, longer.length / 2));
    const isPart = shorter.length >= Math.max(3, longer.length / 3) && longer.includes(shorter);
    return isSlip || isPart ? [{candidate, edits}] : [];
  });
  return alike.sort((a, b) => a.edits - b.edits).map(({candidate}) => candidate);
}

/** The valid name that `name` most resembles, unless that would be a far-fetched guess. */
export function nearest(name: string, valid: readonly string[]): string | undefined {
  return similarNames(name, valid)[0];
}

/** The end of a sentence that refuses `name`: `; did you mean "…"?`, or a full stop if no valid name is near. */
export function didYouMean(name: string, valid: readonly string[]): string {
  const guess = nearest(name, valid);
  return guess === undefined ? '.' : `; did you mean ${JSON.stringify(guess)}?`;
}

/** An object that refuses unknown keys, and names the nearest valid one. */
export function keys<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const valid = Object.keys(shape);
  return z.strictObject(shape, {
    error: issue => {
      if (issue.code !== 'unrecognized_keys') return undefined;
      const [key = ''] = issue.keys;
      if (valid.length === 0) return `unknown key "${key}"; no keys are valid here`;
      return `unknown key "${key}"${didYouMean(key, valid)} Valid keys: ${valid.join(', ')}`;
    },
  }) as z.ZodObject<Shape, z.core.$strict>;
}

/** One of a list of names; a wrong one is refused with the nearest. */
export function oneOf<const Names extends readonly [string, ...string[]]>(
  names: Names,
): z.ZodType<Names[number], Names[number]> {
  return z.enum(names, {
    error: ({input}) =>
      typeof input === 'string'
        ? `unknown value "${input}"${didYouMean(input, names)} Valid values: ${names.join(', ')}`
        : `expected one of ${names.join(', ')}`,
  });
}

/** Checks arguments at run time, since scenario files run without the type checker. */
export function validate<T>(schema: z.ZodType<T>, value: unknown, what: string): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const problems = result.error.issues.map(({path, message}) =>
    path.length === 0 ? message : `${z.core.toDotPath(path)}: ${message}`,
  );
  throw new InputError(`${what}: ${problems.join('; ')}`);
}
