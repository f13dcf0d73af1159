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
  let before = await bed.holdings();
  let steady: Holdings | undefined;
  for (let cycle = 0; cycle < cycles; cycle++) {
    skipUnlessCycled(await bed.cycle());
    const after = await bed.holdings();
    steady = new Map([...growth(before, after)].filter(([key]) => steady?.has(key) ?? true));
    before = after;
  }
  setting.notes.push(bed.summary);
  const findings: Finding[] = [];
  for (const leak of steady ?? [])
    findings.push(await describeHolding(bed, leak, amount => `Each start and stop leaks ${amount}.`));
  failWith(findings);
}
