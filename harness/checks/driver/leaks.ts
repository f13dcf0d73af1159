// What grows each time that a driver is started, used and stopped.
import {growth, type Holdings} from '../../allocations/growth.ts';
import {Skip} from '../../base/errors.ts';
import {describeHolding, type Finding, failWith} from './findings.ts';
import {type Setting, TestBed} from './test-bed.ts';

/** After a first one, in which a driver may set up what it keeps for good. */
const cycles = 4;

/** A driver that cannot be stopped and started fails the case `stops`, and no other can say anything of it. */
export function skipUnlessCycled([obstacle]: readonly Finding[]): void {
  if (obstacle !== undefined)
    throw new Skip(`This needs a driver that stops and starts again. ${obstacle.text}`);
}

export async function checkLeaks(setting: Setting): Promise<void> {
  const bed = await TestBed.boot(setting);
  skipUnlessCycled(await bed.stop());
  skipUnlessCycled(await bed.cycle());
  const states = [await bed.holdings()];
  for (let cycle = 0; cycle < cycles; cycle++) {
    skipUnlessCycled(await bed.cycle());
    states.push(await bed.holdings());
  }
  setting.notes.push(bed.summary);
  const inEach = steadyGrowth(states);
  const inEachPair = steadyGrowth(states.filter((_, cycle) => cycle % 2 === 0));
  const findings: Finding[] = [];
  for (const leak of new Map([...inEachPair, ...inEach])) {
    const when = inEach.has(leak[0]) ? 'Each start and stop' : 'Every second start and stop';
    findings.push(await describeHolding(bed, leak, amount => `${when} leaks ${amount}.`));
  }
  failWith(findings);
}

/** The places that grow from each of these states to the next, with their last growth. */
function steadyGrowth(states: readonly Holdings[]): Holdings {
  const steps = states.slice(1).map((after, at) => growth(states[at] as Holdings, after));
  return new Map([...(steps.at(-1) ?? [])].filter(([key]) => steps.every(step => step.has(key))));
}
