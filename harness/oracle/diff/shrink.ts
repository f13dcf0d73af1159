// Shrinks a run by leaving steps out: halves first, then ever smaller parts. fast-check's own shrinking tries
// too many values for a subject whose every try takes a restart.

/** `attempt` gives the steps up to the one that failed, or undefined if none did. */
export async function shrink<T>(
  steps: readonly T[],
  attempt: (steps: readonly T[]) => Promise<readonly T[] | undefined>,
  isOver: () => boolean,
): Promise<readonly T[]> {
  let best = steps;
  for (let size = best.length >> 1; size > 0; ) {
    const before = best.length;
    // From the end, since a step often needs those before it. The last one is the step that fails.
    for (let end = best.length - 1; end > 0; end = Math.min(end - size, best.length - 1)) {
      if (isOver()) return best;
      best = (await attempt([...best.slice(0, Math.max(end - size, 0)), ...best.slice(end)])) ?? best;
    }
    if (size > 1 || best.length === before) size = Math.min(size >> 1, best.length - 1);
  }
  return best;
}
