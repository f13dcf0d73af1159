// Keeps every state that the model could be in, given all that the firmware has done so far.
import {compareEffects, type Difference, exactly} from './compare.ts';
import type {Effects, Implementation, Model, Quirk, Sending, Step, Turn} from './model.ts';
import {copyOf, merged, type World} from './worlds.ts';

// More than this means that a model leaves open what it should have settled.
const mostWorlds = 4096;

/** Runs one step on `state`. `choose` gives the index of each answer. */
export function play<State>(
  model: Model<State>,
  state: State,
  step: Step,
  choose: (count: number) => number = () => 0,
  hasQuirk: (quirk: Quirk) => boolean = () => false,
): Effects<Sending> {
  const effects: Effects<Sending> = {outputs: {}, events: [], frames: []};
  const turn: Turn = {
    pick: (_, options) => options[choose(options.length)] as (typeof options)[0],
    quirk: hasQuirk,
    send: frame => void effects.frames.push(Buffer.isBuffer(frame) ? exactly(frame) : frame),
    signal: (event, details) => void effects.events.push({...details, event}),
  };
  if ('call' in step) effects.outputs = model.call(state, turn, step.call, step.input ?? {});
  else if ('receive' in step) model.receive(state, turn, Buffer.from(step.receive, 'hex'));
  else model.advance(state, turn, step.advance);
  return effects;
}

export class Judge<State> {
  readonly #model: Model<State>;
  readonly #implementations: readonly Implementation[];
  #worlds: World<State>[];

  constructor(model: Model<State>, state: State, implementations: readonly Implementation[]) {
    this.#model = model;
    this.#implementations = implementations;
    this.#worlds = [{state, quirks: new Map()}];
  }

  /** Those without which the firmware's behaviour cannot be explained. */
  get quirks(): Quirk[] {
    return [...(this.#worlds[0]?.quirks.values() ?? [])].filter(({name}) =>
      this.#worlds.every(({quirks}) => quirks.has(name)),
    );
  }

  /** Empty if some choice of the model's explains `actual`. Otherwise, how the nearest one differs. */
  check(step: Step, actual: Effects): Difference[] {
    const agreeing: World<State>[] = [];
    let nearest: Difference[] | undefined;
    for (const before of this.#worlds) {
      for (const {world, effects} of this.#outcomes(before, step)) {
        const differences = compareEffects(effects, actual);
        if (differences.length < (nearest?.length ?? Number.POSITIVE_INFINITY)) nearest = differences;
        if (differences.length === 0) agreeing.push(world);
      }
    }
    const survivors = merged(agreeing);
    if (survivors.length > mostWorlds)
      throw new Error(`The model is in more than ${mostWorlds} possible states.`);
    if (survivors.length > 0) this.#worlds = survivors;
    return nearest ?? [];
  }

  /** Every way through the step, by playing it again with each path of answers in turn. */
  *#outcomes(before: World<State>, step: Step): Generator<{world: World<State>; effects: Effects<Sending>}> {
    const path: {answer: number; count: number}[] = [];
    do {
      const world = {state: copyOf(before.state), quirks: before.quirks};
      let depth = 0;
      const choose = (count: number): number => {
        path[depth] ??= {answer: 0, count};
        return path[depth++]?.answer ?? 0;
      };
      // Within a step, an implementation either has a quirk or has not.
      const decided = new Map<string, boolean>();
      const hasQuirk = (quirk: Quirk): boolean => {
        const isPossible = quirk.implementations.some(each => this.#implementations.includes(each));
        const has = decided.get(quirk.name) ?? (isPossible && choose(2) === 1);
        decided.set(quirk.name, has);
        if (has && !world.quirks.has(quirk.name)) world.quirks = new Map(world.quirks).set(quirk.name, quirk);
        return has;
      };
      yield {world, effects: play(this.#model, world.state, step, choose, hasQuirk)};
      for (let last = path.at(-1); last !== undefined && ++last.answer === last.count; last = path.at(-1))
        path.pop();
    } while (path.length > 0);
  }
}
