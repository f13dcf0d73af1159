// Plays runs of steps on a twin until one fails, and shrinks that one.
import {FirmwareFailure, InputError} from '../../base/errors.ts';
import type {Step} from '../model/model.ts';
import {ModelDifference, type Twin} from '../twin/twin.ts';
import {shrink} from './shrink.ts';
import {simplerSteps} from './simpler-steps.ts';

type Machine = Twin & {vm: {stop(): Promise<void>}};

export interface SearchOptions {
  boot(): Promise<Machine>;
  runs: Iterable<Step[]>;
  /** Before the shrinking. Runs count from 1. */
  onFound?(run: number, steps: Step[]): void;
}

export interface Found {
  steps: readonly Step[];
  message: string;
  /** Whether those steps fail on a fresh machine. */
  isRepeatable: boolean;
}

interface Failure {
  /** Up to the one that failed. */
  steps: Step[];
  error: FirmwareFailure;
}

// A try can take a step's whole time-out if the fault is a hang.
const shrinkingMs = 180_000;

/** What must stay the same while a run shrinks, so that it does not turn into another fault. */
function kindOf({steps, error}: Failure): string {
  const last = steps.at(-1);
  const field = error instanceof ModelDifference ? error.differences[0]?.field : 'a crash';
  return `${last && ('call' in last ? last.call : Object.keys(last))} ${field?.replace(/\d+/g, '')}`;
}

/** Keeps one machine for as long as it works. */
class Player {
  readonly #boot: SearchOptions['boot'];
  #twin: Machine | undefined;

  constructor(boot: SearchOptions['boot']) {
    this.#boot = boot;
  }

  async ready(): Promise<Machine> {
    this.#twin ??= await this.#boot();
    return this.#twin;
  }

  /** The restart at the end is part of the run, as a stack can be left in a state that it cannot get out of. */
  async play(steps: readonly Step[]): Promise<Failure | undefined> {
    const twin = await this.ready();
    const done: Step[] = [];
    const failure = (error: unknown): Failure => {
      if (error instanceof FirmwareFailure) return {steps: done, error};
      throw error;
    };
    const playAll = async (): Promise<undefined> => {
      for (const step of steps) {
        done.push(step);
        await twin.step(step);
      }
    };
    const first = await playAll().catch(failure);
    const isAlive = first === undefined || first.error instanceof ModelDifference;
    const second = isAlive ? await twin.restart().catch(failure) : first;
    if (second) await this.stop();
    return first ?? second ?? undefined;
  }

  /** For steps that were made simpler, which may lack an input that the twin requires. Those count as no failure. */
  async playIfValid(steps: readonly Step[]): Promise<Failure | undefined> {
    try {
      return await this.play(steps);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      await this.#twin?.restart().catch(() => this.stop());
      return undefined;
    }
  }

  async stop(): Promise<void> {
    // A crash has been reported by the step that met it.
    await this.#twin?.vm.stop().catch(() => {});
    this.#twin = undefined;
  }
}

async function shrunk(player: Player, first: Failure): Promise<Found> {
  let best = first;
  const deadline = performance.now() + shrinkingMs;
  const attempt = async (steps: readonly Step[]): Promise<Step[] | undefined> => {
    const failure = await player.playIfValid(steps);
    if (failure === undefined || kindOf(failure) !== kindOf(first)) return undefined;
    best = failure;
    return failure.steps;
  };
  await shrink(first.steps, attempt, () => performance.now() > deadline, simplerSteps);
  for (const {steps} of new Set([best, first])) {
    await player.stop();
    const again = await player.play(steps);
    if (again) return {steps: again.steps, message: again.error.message, isRepeatable: true};
  }
  return {steps: first.steps, message: first.error.message, isRepeatable: false};
}

/** `count` is the steps that agreed, and `seconds` their time with the restarts but not the boot. */
export async function search(
  options: SearchOptions,
): Promise<{count: number; seconds: number; found?: Found}> {
  const player = new Player(options.boot);
  try {
    await player.ready();
    const startMs = performance.now();
    const total = {count: 0, seconds: 0};
    let number = 0;
    for (const run of options.runs) {
      number++;
      const failure = await player.play(run);
      if (failure) {
        options.onFound?.(number, failure.steps);
        return {...total, found: await shrunk(player, failure)};
      }
      total.count += run.length;
      total.seconds = (performance.now() - startMs) / 1000;
    }
    return total;
  } finally {
    await player.stop();
  }
}
