// The states that a model could be in, kept as few as can be.
import type {Quirk} from './model.ts';

export interface World<State> {
  state: State;
  /** Those that it took to get here. */
  quirks: ReadonlyMap<string, Quirk>;
}

type Habits = Record<string, unknown>;

/** As structuredClone(), which would take most of a run's time. `copies` keeps shared parts shared. */
export function copyOf<T>(value: T, copies = new Map<object, unknown>()): T {
  if (typeof value !== 'object' || value === null) return value;
  const known = copies.get(value);
  if (known !== undefined) return known as T;
  let copy: unknown;
  if (Array.isArray(value)) copy = value.map(item => copyOf(item, copies));
  else {
    // States are told apart by their JSON, where a Map or a Set would be empty.
    if (value.constructor !== Object) throw new Error("A model's state must be plain data.");
    const fields = {...value};
    for (const key in fields) if (typeof fields[key] === 'object') fields[key] = copyOf(fields[key], copies);
    copy = fields;
  }
  copies.set(value, copy);
  return copy as T;
}

/** A state's habits, and the JSON of the rest. */
function split(state: unknown): {habits: Habits[]; rest: string} {
  const habits: Habits[] = [];
  const rest = JSON.stringify(state, (key, value) => (key === 'habits' ? habits.push(value) : value));
  return {habits, rest};
}

interface Entry<State> {
  world: World<State>;
  habits: Habits[];
}

const keyOf = (habits: Habits[]): string =>
  JSON.stringify(habits.map(each => Object.entries(each).sort(([a], [b]) => (a < b ? -1 : 1))));

/** Of entries that differ in their habits alone. */
function mergeHabits<State>(entries: Entry<State>[]): Entry<State>[] {
  const kept = new Map<string, Entry<State>>();
  const keep = (entry: Entry<State>): void => {
    const {world, habits} = entry;
    const absorb = (key: string): boolean => {
      const other = kept.get(key)?.world.quirks;
      if (other !== undefined && other !== world.quirks)
        world.quirks = new Map([...world.quirks].filter(([name]) => other.has(name)));
      return kept.delete(key);
    };
    const key = keyOf(habits);
    absorb(key);
    for (const part of habits) {
      for (const [name, value] of Object.entries(part)) {
        if (typeof value !== 'boolean') continue;
        part[name] = !value;
        const hasOpposite = absorb(keyOf(habits));
        part[name] = value;
        if (!hasOpposite) continue;
        delete part[name];
        keep(entry);
        return;
      }
    }
    kept.set(key, entry);
  };
  entries.forEach(keep);
  return [...kept.values()];
}

/**
 * Equal states become one, with the quirks that both needed. So do two that differ only in one habit: that habit has made no
 * difference yet, and is left open again. Otherwise each such habit would double the states.
 */
export function merged<State>(worlds: World<State>[]): World<State>[] {
  if (worlds.length === 1) return worlds;
  const groups = new Map<string, Entry<State>[]>();
  for (const world of worlds) {
    const {habits, rest} = split(world.state);
    const group = groups.get(rest) ?? [];
    group.push({world, habits});
    groups.set(rest, group);
  }
  return [...groups.values()].flatMap(group =>
    (group.length === 1 ? group : mergeHabits(group)).map(({world}) => world),
  );
}
