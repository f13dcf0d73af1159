// Matches a frame, request or transfer against a pattern or a function from a scenario.

/** Some of the fields of `T`, to any depth. Text may be matched by a RegExp, and bytes by text. */
export type Pattern<T> = T extends Uint8Array
  ? Uint8Array | string | RegExp
  : T extends string
    ? T | RegExp
    : T extends object
      ? {[Key in keyof T]?: Pattern<T[Key]>}
      : T;

export type Matcher<T> = Pattern<T> | ((item: T) => unknown);

export interface Comparison {
  /** How many fields and layers of the pattern were found. */
  agreed: number;
  differences: {field: string; expected: unknown; actual: unknown}[];
}

function equal(expected: unknown, actual: unknown): boolean {
  if (expected instanceof Uint8Array)
    return actual instanceof Uint8Array && Buffer.compare(expected, actual) === 0;
  const text = Buffer.isBuffer(actual) ? actual.toString() : actual;
  if (expected instanceof RegExp) return typeof text === 'string' && text.search(expected) >= 0;
  return expected === text;
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return (
    typeof value === 'object' && value !== null && !(value instanceof RegExp || value instanceof Uint8Array)
  );
}

export function compare(pattern: unknown, item: unknown): Comparison {
  const result: Comparison = {agreed: 0, differences: []};
  const visit = (expected: unknown, actual: unknown, path: string[]): void => {
    const sameCount =
      !Array.isArray(expected) || expected.length === (actual as unknown[] | undefined)?.length;
    if (isRecord(expected) && isRecord(actual) && sameCount) {
      // Having the layer at all counts for more than a field that most frames share, such as the direction.
      result.agreed += 2;
      for (const [key, value] of Object.entries(expected)) visit(value, actual[key], [...path, key]);
    } else if (equal(expected, actual)) result.agreed++;
    else result.differences.push({field: path.join('.'), expected, actual});
  };
  visit(pattern, item, []);
  return result;
}

export function matches<T>(matcher: Matcher<T>, item: T): boolean {
  if (typeof matcher === 'function') return Boolean((matcher as (item: T) => unknown)(item));
  return compare(matcher, item).differences.length === 0;
}
