// Shrinks a run by leaving steps out and by making those that stay simpler. fast-check's own shrinking tries
// too many values for a subject whose every try takes a restart.

/** Gives the steps up to the one that failed, or undefined if none did. */
type Attempt<T> = (steps: readonly T[]) => Promise<readonly T[] | undefined>;

/** `simpler` gives the steps to try in place of one. Taking them again and again must come to an end. */
export async function shrink<T>(
  steps: readonly T[],
  attempt: Attempt<T>,
  isOver: () => boolean,
  simpler: (step: T) => T[] = () => [],
): Promise<readonly T[]> {
  // A simpler step may no longer need another, and the other way round.
  for (let best = steps; ; ) {
    const fewer = await leaveOut(best, attempt, isOver);
    best = await simplify(fewer, attempt, isOver, simpler);
    if (best === fewer) return best;
  }
}

/** Gives `steps` itself if none could be made simpler. */
async function simplify<T>(
  steps: readonly T[],
  attempt: Attempt<T>,
  isOver: () => boolean,
  simpler: (step: T) => T[],
): Promise<readonly T[]> {
  let best = steps;
  for (let index = 0; index < best.length; index++) {
    // After a success the count goes on where it was, as the tries before it would mostly fail again.
    for (let tried = 0; index < best.length && !isOver(); ) {
      const candidate = simpler(best[index] as T)[tried];
      if (candidate === undefined) break;
      const failing = await attempt(best.map((step, at) => (at === index ? candidate : step)));
      if (failing) best = failing;
      else tried++;
    }
  }
  return best;
}

/** Halves first, then ever smaller parts. */
async function leaveOut<T>(
  steps: readonly T[],
  attempt: Attempt<T>,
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
