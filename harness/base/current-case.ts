// The case that this process is running. A worker runs one case at a time, so a plain variable is enough.

/** The objects that belong to the current case, such as its Scope, its Workspace and its InputLog. */
const entered = new Set<readonly object[]>();

/** The current case's object of this class. Undefined if no case is running. */
export function ofCurrentCase<T extends object>(kind: new (...parameters: never[]) => T): T | undefined {
  return [...entered].flat().findLast((each): each is T => each instanceof kind);
}

/** Makes `objects` those of the current case until `action` returns, or until the promise that it returns settles. */
export function withCurrentCase<T>(objects: readonly object[], action: () => T): T {
  const leave = (): void => void entered.delete(objects);
  let result: T | undefined;
  entered.add(objects);
  try {
    result = action();
    return result;
  } finally {
    if (result instanceof Promise) result.then(leave, leave);
    else leave();
  }
}
