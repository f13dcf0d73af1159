// One start, use and stop of a driver while allocations fail, and what comes of it.
import {growth, type Holdings} from '../../allocations/growth.ts';
import type {Rule} from '../../allocations/layout.ts';
import type {Failing} from '../../allocations/tracker.ts';
import {FirmwareFailure, TimedOut} from '../../base/errors.ts';
import {CrashTrace} from '../../debug/tracing.ts';
import {pageSize} from '../../vm/null-guard.ts';
import {describeHolding, type Finding} from './findings.ts';
import type {TestBed} from './test-bed.ts';

export interface TrialOutcome {
  /** How many allocations there were, how many failed, and where the first of those was. */
  rule: Rule;
  findings: Finding[];
  /** What it holds and did not before. That may yet be something that it allocates once and keeps. */
  grown: Map<string, Finding>;
  /** The line of an ASSERT that stopped the driver while allocations were failing. */
  assertion?: string;
  /** Whether the machine is fit for another trial. */
  isUsable: boolean;
}

/** `limitMs` is for each of the start, the use and the stop, after which the driver counts as hung. */
export async function runTrial(bed: TestBed, failing: Failing, limitMs: number): Promise<TrialOutcome> {
  const {tracker, machine} = bed;
  const within = <T>(title: string, action: () => Promise<T>): Promise<T> =>
    machine.wait(title, action, {timeout: limitMs, isTransient: true});
  const before = await bed.holdings();
  const {serial} = tracker;
  const armed = tracker.addRule(failing);
  const ending = (findings: Finding[], rest: Partial<TrialOutcome> = {}): TrialOutcome => {
    armed.remove();
    return {rule: armed.state, findings, grown: new Map(), isUsable: false, ...rest};
  };
  let phase: 'Start()' | 'the use' | 'Stop()' | 'the next start and stop' = 'Start()';
  try {
    armed.aimAt(bed.image);
    const refused = [...(await within('starting the driver', () => bed.start())).keys()];
    const leftOpen = await bed.leftOpen('Start() has failed', handle =>
      refused.some(({controller}) => controller === handle),
    );
    if (leftOpen.length > 0) return ending([...leftOpen, ...(await bed.misuses())]);
    phase = 'the use';
    if (refused.length < bed.devices.length)
      await within('using the driver', () => useAsFarAsItGoes(bed, serial));
    armed.remove();

    phase = 'Stop()';
    const obstacles = await within('stopping the driver', () => bed.stop());
    const grown = growth(before, await bed.holdings());
    const hasLeftEvent = [...grown.values()].some(({kind}) => kind === 'event');
    if (hasLeftEvent) await bed.giveTimersTime();
    phase = 'the next start and stop';
    if (obstacles.length === 0)
      obstacles.push(...(await within('starting the driver', () => bed.start())).values());
    if (obstacles.length === 0) obstacles.push(...(await within('stopping the driver', () => bed.stop())));
    const findings = [...obstacles, ...(await bed.misuses())];
    return ending(findings, {grown: await describeGrowth(bed, grown), isUsable: obstacles.length === 0});
  } catch (error) {
    const {crash} = machine.health;
    if (crash === undefined && !(error instanceof TimedOut)) throw error;
    if (crash?.kind === 'assert' && (phase === 'Start()' || phase === 'the use'))
      return ending([], {assertion: crash.lines.join(' ').replace(/^.*?\bASSERT /, 'ASSERT ')});
    // One of the user's steps has waited for something that the driver could no longer do.
    if (crash === undefined && phase === 'the use' && bed.hasSteps && (await answers(bed, limitMs)))
      return ending([]);
    return ending([await describeCrash(bed, error, phase)]);
  }
}

async function useAsFarAsItGoes(bed: TestBed, serial: number): Promise<void> {
  try {
    await bed.use(serial);
  } catch (error) {
    const isStepThatFailed = error instanceof FirmwareFailure && !(error instanceof TimedOut);
    if (!isStepThatFailed || bed.machine.health.crash !== undefined) throw error;
  }
}

function answers({machine, tracker}: TestBed, limitMs: number): Promise<boolean> {
  return machine
    .wait('asking whether the firmware still answers', () => tracker.held(), {timeout: limitMs})
    .then(
      () => true,
      () => false,
    );
}

async function describeGrowth(bed: TestBed, grown: Holdings): Promise<Map<string, Finding>> {
  const findings = new Map<string, Finding>();
  for (const leak of grown)
    findings.set(leak[0], await describeHolding(bed, leak, amount => `It leaks ${amount}.`));
  return findings;
}

async function describeCrash({machine}: TestBed, error: unknown, phase: string): Promise<Finding> {
  const {crash} = machine.health;
  const {summary = '', accessed} = (await machine.feature(CrashTrace).traceOf(error)) ?? {};
  const [headline = '', ...frames] = summary.replace(/^vm\d+: /, '').split('\n');
  const shown = [headline, ...frames.slice(0, 4)].join('\n');
  // A loop is caught at another instruction each time.
  if (crash === undefined) return {key: `${phase} ${headline}`, text: `It hangs in ${phase}. ${shown}`};
  const what =
    accessed !== undefined && accessed < pageSize
      ? 'It touches page 0, through a null pointer,'
      : 'It crashes';
  const report = crash.kind === 'assert' ? `${crash.lines.join(' ')}\n` : '';
  return {key: [what, ...frames.slice(0, 3)].join(), text: `${what} in ${phase}. ${report}${shown}`};
}
