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

// A deny entry would make edk2 refuse a fragment at once, which leaks its token (scenarios/oracle/ip4-leak.ts).
const undenied = arp.steps.map(run => run.filter(step => !('call' in step && step.input?.denyFlag)));
// ARP's steps come some 40 at a time, and IP4's one or two.
const stack = {
  opening: ip4.opening,
  steps: fc.oneof({weight: 50, arbitrary: ip4.steps}, {weight: 1, arbitrary: undenied}),
};

/** The runs of a subject take turns at these. */
const generators = {
  snp: [snp],
  ip4: [stack, {opening: [], steps: arp.steps}, stack],
} satisfies Record<string, Generator[]>;

export interface Size {
  seed: number;
  runs: number;
  /** In each run. */
  steps: number;
}

export function* generate(subject: keyof typeof generators, {seed, runs, steps}: Size): Iterable<Step[]> {
  const turns: Generator[] = generators[subject];
  const seeds = fc.sample(fc.integer(), {seed, numRuns: runs, unbiased: true});
  for (const [index, runSeed] of seeds.entries()) {
    const generator = turns[index % turns.length] as Generator;
    const [stream] = fc.sample(fc.infiniteStream(generator.steps), {
      seed: runSeed,
      numRuns: 1,
      unbiased: true,
    });
    const run = [...generator.opening];
    while (run.length < steps) run.push(...(stream?.next().value ?? []));
    // Through JSON, so that what runs is what a scenario file would hold.
    yield JSON.parse(JSON.stringify(run.slice(0, steps)));
  }
}
