// Finds the commit at which verdicts changed. "git bisect" chooses the commits, in a scratch repository.
import {writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {bootCaseId, type Change, changeOf} from '../../../reports/comparison.ts';
import {startedOnNoDevice} from '../../../reports/driver-starts.ts';
import {HostError, InputError} from '../../base/errors.ts';
import {temporaryFolder} from '../../host/temporary.ts';
import {Git} from './git.ts';
import {type Commit, describeCommit, type Repository, shortId} from './repository.ts';
import type {Run, Tester, Trial} from './tester.ts';
import {borrow} from './worktree.ts';

type Direction = 'regressed' | 'fixed';

interface BisectStep extends Commit {
  verdict: 'old' | 'new' | 'skip';
  /** Why it was skipped. */
  reason?: string;
  /** The build's, relative to the folder of bisect.json. */
  log: string;
}

export interface Bisection {
  formatVersion: 1;
  change: Direction;
  /** The first commit with the change; or, if commits had to be skipped, all that it could be. */
  commits: Commit[];
  /** The cases that have changed by then. */
  cases: ({id: string} & Run)[];
  /** Those that change at some later commit. */
  later: string[];
  steps: BisectStep[];
}

export interface Ends {
  older: Commit;
  newer: Commit;
  /** Looked for first, if some cases broke and others were fixed. */
  expected: Direction;
}

const notYet: Record<Direction, Change[]> = {
  regressed: ['unchanged', 'still-failing', 'fixed'],
  fixed: ['unchanged', 'still-failing', 'regressed'],
};

/** A good commit that descends from the bad one asks for a fix. From another branch, the fork is the older end. */
export async function orderEnds({git}: Repository, good: Commit, bad: Commit): Promise<Ends> {
  if (good.id === bad.id)
    throw new InputError(`Both ends are ${shortId(good)}; give two commits that differ`);
  const fork = await git.maybe(['merge-base', good.id, bad.id]);
  if (fork === undefined)
    throw new InputError('The two ends share no history here; if the clone is shallow, deepen it');
  if (fork === bad.id) return {older: bad, newer: good, expected: 'fixed'};
  return {older: await describeCommit(git, fork), newer: bad, expected: 'regressed'};
}

export async function bisect(tester: Tester, ends: Ends): Promise<Bisection> {
  const {repository, say, run} = tester.options;
  const older = await testEnd(tester, 'old', ends.older);
  let newest = await testEnd(tester, 'new', ends.newer);
  const changeAt = ({runs}: Trial, id: string): Change =>
    changeOf(older.runs.get(id) ?? [], runs.get(id) ?? [], run.strict);
  const {change, targets} = await findTargets(tester, [older, newest], ends.expected, id =>
    changeAt(newest, id),
  );
  say(`Looking for the commit that ${change === 'fixed' ? 'fixed' : 'broke'}: ${targets.join(', ')}`);

  const judge = (trial: Trial): Pick<BisectStep, 'verdict' | 'reason'> => {
    if (trial.failure !== undefined) return {verdict: 'skip', reason: 'does not build'};
    const changes = targets.map(id => changeAt(trial, id));
    if (changes.includes(change)) return {verdict: 'new'};
    const unclear = changes.find(each => !notYet[change].includes(each));
    if (unclear === undefined) return {verdict: 'old'};
    // Firmware that does not boot says nothing about what broke a scenario, if a later one boots again.
    return {verdict: 'skip', reason: unclear === 'removed' ? 'does not boot' : unclear.replace('newly-', '')};
  };

  const git = Git.owning(temporaryFolder());
  await borrow(git.folder, repository);
  writeFileSync(join(git.folder, '.git/HEAD'), `${ends.newer.id}\n`);
  const steps: BisectStep[] = [];
  let words = [
    'start',
    '--no-checkout',
    '--term-old=old',
    '--term-new=new',
    ends.newer.id,
    ends.older.id,
    '--',
  ];
  for (;;) {
    const {status, stdout, stderr} = await git.ask(['bisect', ...words]);
    const found = conclusionIn(stdout);
    if (found !== undefined) {
      const changed = targets.filter(id => changeAt(newest, id) === change);
      const cases = changed.flatMap(
        id =>
          newest.runs
            .get(id)
            ?.slice(0, 1)
            .map(run => ({id, ...run})) ?? [],
      );
      const oldestFirst = await git.run([
        'rev-list',
        '--topo-order',
        '--reverse',
        `${ends.older.id}..${newest.commit.id}`,
      ]);
      const ids = oldestFirst.split('\n').filter(id => found.includes(id));
      const commits: Commit[] = [];
      for (const id of ids) commits.push(await describeCommit(git, id));
      return {
        formatVersion: 1,
        change,
        commits,
        cases,
        later: targets.filter(id => !changed.includes(id)),
        steps,
      };
    }
    if (status !== 0) throw new HostError(`"git bisect" failed: ${stderr || stdout}`);
    const commit = await describeCommit(git, await git.run(['rev-parse', 'BISECT_HEAD']));
    const [, left] = /roughly (\d+) step/.exec(stdout) ?? [];
    say(`${shortId(commit)} ${commit.subject}${left === undefined ? '' : ` (about ${left} more after it)`}`);
    const trial = await tester.build(commit);
    // Twice, whatever the verdict: one wrong answer sends the search into the wrong half for good.
    await tester.ensure(trial, targets, 2);
    const step = {...commit, ...judge(trial), log: trial.log};
    say(`  ${{old: 'as at the old end', new: 'changed', skip: `skipped (${step.reason})`}[step.verdict]}`);
    steps.push(step);
    if (step.verdict === 'new') newest = trial;
    words = [step.verdict, commit.id];
  }
}

function conclusionIn(output: string): string[] | undefined {
  const [, first] = /^([\da-f]+) is the first '?new'? commit/.exec(output) ?? [];
  if (first !== undefined) return [first];
  return /^There are only 'skip'ped commits left/.test(output)
    ? [...(output.match(/^[\da-f]{40,}$/gm) ?? [])]
    : undefined;
}

async function testEnd(tester: Tester, end: string, commit: Commit): Promise<Trial> {
  const {say, run} = tester.options;
  say(`${shortId(commit)} ${commit.subject} (the ${end} end)`);
  const trial = await tester.build(commit);
  if (trial.failure !== undefined) {
    throw new InputError(
      `The ${end} end, ${shortId(commit)}, does not build; correct --build and --output, or give another commit. See ${join(run.out, trial.log)}.\n${trial.failure}`,
    );
  }
  await tester.ensure(trial, [bootCaseId, ...tester.ids], 1);
  return trial;
}

async function findTargets(
  tester: Tester,
  ends: Trial[],
  expected: Direction,
  changeOfId: (id: string) => Change,
): Promise<{change: Direction; targets: string[]}> {
  const ids = [bootCaseId, ...tester.ids];
  const having = (change: Change): string[] => ids.filter(id => changeOfId(id) === change);
  const doubted = [...having('regressed'), ...having('fixed')];
  for (const end of ends) await tester.ensure(end, doubted, 2);
  for (const change of [expected, 'regressed', 'fixed'] as const) {
    if (having(change).length > 0) return {change, targets: having(change)};
  }
  // Else the same command would take these verdicts for those of a stopped run.
  tester.finish();
  const [flaky] = having('flaky');
  if (flaky !== undefined)
    throw new InputError(`"${flaky}" is flaky at an end, so it cannot be bisected; make it steady`);
  const error = ends
    .flatMap(({runs}) => [...runs].flatMap(([id, all]) => all.map(each => ({id, ...each}))))
    .find(({status}) => status === 'error');
  if (error !== undefined) throw new InputError(`"${error.id}" could not be run: ${error.message}`);
  const untested = tester.untestedDrivers(ends.at(-1) as Trial);
  if (untested.length > 0)
    throw new InputError(
      `At the new end, ${startedOnNoDevice(untested)}; choose scenarios with a device that it drives`,
    );
  const [first = ''] = tester.ids;
  const verdicts = ends.map(({runs}) => runs.get(first)?.[0]?.status ?? 'no boot').join(', then ');
  throw new InputError(
    `No scenario broke or was fixed between the two ends ("${first}": ${verdicts}); give other commits, or another scenario`,
  );
}
