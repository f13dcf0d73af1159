// When a machine gets a crash trace, and where that goes.

import {writeFile} from 'node:fs/promises';
import {basename} from 'node:path';
import {printable} from '../../reports/printable.ts';
import {TimedOut} from '../base/errors.ts';
import type {Feature} from '../machine/feature.ts';
import type {Machine} from '../machine/machine.ts';
import {placesOf} from '../symbols/places.ts';
import type {Subject, Trace} from './trace.ts';

type KeptTrace = Pick<Trace, 'accessed'> & {summary: string};

export function subjectOf(machine: Machine): Subject {
  const {qmp, platform, spec} = machine;
  return {qmp, platform, drivers: spec.drivers, places: placesOf(machine)};
}

/** Whether the CPU has anything to tell. After any other failure the guest has done its part and moved on. */
function isTraceable({health}: Machine, failure: unknown): boolean {
  return health.crash !== undefined || failure instanceof TimedOut;
}

/** After a crash or a time-out: keeps trace.txt, and adds its first lines to the failure. */
export class CrashTrace implements Feature {
  readonly #machine: Machine;
  #latest: {failure: unknown; kept: Promise<KeptTrace>} | undefined;

  constructor(machine: Machine) {
    this.#machine = machine;
  }

  async examine(failure: unknown): Promise<string | undefined> {
    return (await this.traceOf(failure))?.summary;
  }

  async traceOf(failure: unknown): Promise<KeptTrace | undefined> {
    if (!isTraceable(this.#machine, failure)) return undefined;
    const earlier = this.#latest;
    if (earlier !== undefined && earlier.failure === failure) return earlier.kept;
    // A trace waits for the one before it, which ends by resuming the CPU that this one is about to read.
    const kept = Promise.allSettled([earlier?.kept]).then(() => keepTrace(this.#machine));
    this.#latest = {failure, kept};
    return kept;
  }
}

async function keepTrace(machine: Machine): Promise<KeptTrace> {
  const [{takeTrace}, {fullText, summary}] = await Promise.all([
    import('./trace.ts'),
    import('./describe.ts'),
  ]);
  const trace = await takeTrace(subjectOf(machine), machine.health.crash);
  const path = machine.artifacts.path('trace.txt');
  // The names come from the guest.
  await writeFile(path, printable(fullText(trace)));
  const [which] = /^vm\d+/.exec(basename(path)) ?? [];
  return {summary: `${which ? `${which}: ` : ''}${printable(summary(trace))}`, accessed: trace.accessed};
}
