// Runs of steps for a subject. The same seed gives the same runs.
import fc from 'fast-check';
import * as arp from '../arp/steps.ts';
import * as ip4 from '../ip4/steps.ts';
import type {Step} from '../model/model.ts';
import * as snp from '../snp/steps.ts';

interface Generator {
  /** What every run starts with. */
  opening: readonly Step[];
  steps: fc.Arbitrary<Step[]>;
}

// ARP's steps come some 40 at a time, and IP4's one or two.
const stack = fc.oneof({weight: 50, arbitrary: ip4.steps}, {weight: 1, arbitrary: arp.steps});

const generators = {snp, ip4: {opening: ip4.opening, steps: stack}} satisfies Record<string, Generator>;

export interface Size {
  seed: number;
  runs: number;
  /** In each run. */
  steps: number;
}

export function* generate(subject: keyof typeof generators, {seed, runs, steps}: Size): Iterable<Step[]> {
  const generator: Generator = generators[subject];
  for (const stream of fc.sample(fc.infiniteStream(generator.steps), {seed, numRuns: runs, unbiased: true})) {
    const run = [...generator.opening];
    while (run.length < steps) run.push(...stream.next().value);
    // Through JSON, so that what runs is what a scenario file would hold.
    yield JSON.parse(JSON.stringify(run.slice(0, steps)));
  }
}
