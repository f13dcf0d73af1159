/** What `action` gives, or undefined if it throws. Only for a failure whose cause makes no difference to the caller. */
export function orUndefined<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
