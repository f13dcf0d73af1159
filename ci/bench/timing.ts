export async function seconds(action: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await action();
  return (performance.now() - start) / 1000;
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;
}

/** The median time of each action. They take turns, so that a change in the machine's speed touches all alike. */
export async function race(rounds: number, ...actions: (() => Promise<unknown>)[]): Promise<number[]> {
  const times = actions.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, action] of actions.entries()) times[index]?.push(await seconds(action));
  }
  return times.map(median);
}

export const showSeconds = (value: number): string => `${value.toFixed(value < 10 ? 2 : 1)} s`;
