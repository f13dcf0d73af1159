// Tests each commit of a series, and holds it against those before it.
import {join} from 'node:path';
import {bootCaseId, type Change, changeOf} from '../../../reports/comparison.ts';
import type {Series, SeriesCell, SeriesRow} from '../../../reports/series.ts';
import {hasCoverage, readSavedCoverage} from '../../runner/saved-coverage.ts';
import {failsToBoot} from '../compare/boot-check.ts';
import {changedFiles, isSource} from '../coverage/changed-files.ts';
import {measure} from '../coverage/measure.ts';
import {absentPatches, applyPatch, readPatches} from './patches.ts';
import {type Commit, commitOf, findCommit, shortId} from './repository.ts';
import type {Run, Tester, Trial} from './tester.ts';

export interface Plan {
  /** The base first. */
  commits: Commit[];
  /** The first patch that does not apply, and those after it. */
  unapplied: Pick<SeriesRow, 'subject' | 'state' | 'message'>[];
}

type Figure = Pick<SeriesRow, 'coverage' | 'coverageProblem' | 'coverageFolder'>;

const believedAtOnce: Change[] = ['error', 'flaky'];

/** Without `base`, the patches go on the commit that they name, if the repository has it, and else on HEAD. */
export async function planPatches(tester: Tester, path: string, base: string | undefined): Promise<Plan> {
  const {repository, say} = tester.options;
  const {git} = tester.builder.worktree;
  const {patches, baseCommit} = await readPatches(git, path);
  const absent = absentPatches(patches);
  if (absent.length > 0) say(`${path} lacks patch ${absent.join(', ')}; testing the others`);
  const named = base === undefined && baseCommit !== undefined && (await findCommit(repository, baseCommit));
  if (named === undefined) say(`The patches name the base ${baseCommit}, which is not here; taking HEAD`);
  let parent = named || (await commitOf(repository, base ?? 'HEAD', '--base'));
  const commits = [parent];
  for (const [index, patch] of patches.entries()) {
    const applied = await applyPatch(git, parent, patch);
    if (typeof applied === 'string') {
      say(`Patch ${index + 1} does not apply; testing what comes before it`);
      const later = patches.slice(index + 1).map(({subject}) => ({subject, state: 'not-tested' as const}));
      return {
        commits,
        unapplied: [{subject: patch.subject, state: 'does-not-apply', message: applied}, ...later],
      };
    }
    parent = applied;
    commits.push(applied);
  }
  return {commits, unapplied: []};
}

export async function testSeries(
  tester: Tester,
  {commits, unapplied}: Plan,
  command: string,
): Promise<Series> {
  const {say, run} = tester.options;
  const labelOf = (index: number): string =>
    index === 0 ? 'base' : `${index}/${commits.length + unapplied.length - 1}`;
  const ids = [bootCaseId, ...tester.ids];
  const trials: (Trial & {measured?: Figure | undefined})[] = [];
  for (const [index, commit] of commits.entries()) {
    say(`${labelOf(index)} ${shortId(commit)} ${commit.subject}`);
    const parent = commits[index - 1];
    const trial =
      run.coverage && parent ? await buildAndMeasure(tester, parent, commit) : await tester.build(commit);
    trials.push(trial);
    await tester.ensure(trial, ids, 1);
    await confirm(tester, trials, ids);
  }
  const rows = trials.map((trial, index): SeriesRow => {
    const {commit, log, failure, runs, buildType, measured} = trial;
    const untestedDrivers = tester.untestedDrivers(trial);
    const tries = runs.get(bootCaseId) ?? [];
    const dead = failsToBoot(tries) ? tries[0] : undefined;
    const cells = ids.flatMap(id => {
      const cell = cellOf(trials, index, id, run.strict);
      return cell === undefined ? [] : [[id, cell] as const];
    });
    return {
      label: labelOf(index),
      commit: commit.id,
      subject: commit.subject,
      state: failure !== undefined ? 'does-not-build' : dead ? 'does-not-boot' : 'tested',
      message: failure ?? dead?.message,
      log,
      buildType,
      cells: Object.fromEntries(cells),
      ...(untestedDrivers.length > 0 && {untestedDrivers}),
      ...measured,
    };
  });
  const rest = unapplied.map((row, index) => ({label: labelOf(rows.length + index), ...row, cells: {}}));
  return {
    formatVersion: 1,
    ids: tester.ids,
    rows: [...rows, ...rest],
    command,
    qemu: tester.qemu,
    arch: tester.arch,
  };
}

/** Only the worktree has a commit's symbols and sources, and only until the next build. */
async function buildAndMeasure(
  tester: Tester,
  parent: Commit,
  commit: Commit,
): Promise<Trial & {measured?: Figure}> {
  const files = await changedFiles(tester.builder.worktree.git, parent.id, commit.id);
  if (!files.some(isSource))
    return {...(await tester.build(commit)), measured: measure([files], {files: [], modules: []})};
  const trial = await tester.build(commit, {useCache: false});
  const coverageFolder = await tester.measure(trial);
  if (coverageFolder === undefined) return trial;
  const folder = join(tester.options.run.out, coverageFolder);
  const record = hasCoverage(folder) ? readSavedCoverage(folder) : undefined;
  return {...trial, measured: {...measure([files], record), ...(record && {coverageFolder})}};
}

/** Runs each changed verdict again on both sides. One side may turn out flaky, which makes a pair of two others. */
async function confirm(tester: Tester, trials: Trial[], ids: string[]): Promise<void> {
  const {strict} = tester.options.run;
  for (;;) {
    const doubts = new Map<Trial, string[]>();
    for (const [index, trial] of trials.entries()) {
      for (const id of ids) {
        const before = referenceOf(trials, index, id);
        const [old, now] = [before?.runs.get(id), trial.runs.get(id)];
        if (before === undefined || old === undefined || now === undefined) continue;
        const change = changeOf(old, now, strict);
        if (believedAtOnce.includes(change) || (change !== 'regressed' && old[0]?.status === now[0]?.status))
          continue;
        for (const side of [before, trial]) {
          if (side.runs.get(id)?.length === 1) doubts.set(side, [...(doubts.get(side) ?? []), id]);
        }
      }
    }
    const runCount = (): number => trials.flatMap(({runs}) => [...runs.values()].flat()).length;
    const counted = runCount();
    for (const [trial, doubted] of doubts) await tester.ensure(trial, doubted, 2);
    if (runCount() === counted) return;
  }
}

/** The last trial before `index` with a steady verdict. A skip in between must not hide a regression. */
function referenceOf(trials: Trial[], index: number, id: string): Trial | undefined {
  const isSkipped = ({runs}: Trial): boolean => runs.get(id)?.[0]?.status === 'skipped';
  const steady = trials.slice(0, index).filter(({runs}) => isSteady(runs.get(id) ?? []));
  const judged = isSkipped(trials[index] as Trial) ? undefined : steady.findLast(trial => !isSkipped(trial));
  return judged ?? steady.at(-1);
}

function isSteady(runs: Run[]): boolean {
  return runs.length > 0 && runs.every(({status}) => status !== 'error' && status === runs[0]?.status);
}

function cellOf(trials: Trial[], index: number, id: string, strict: boolean): SeriesCell | undefined {
  const runs = trials[index]?.runs.get(id) ?? [];
  const telling =
    runs.find(({status}) => status === 'error') ?? runs.find(({status}) => status !== 'passed') ?? runs[0];
  if (telling === undefined) return undefined;
  const before = referenceOf(trials, index, id)?.runs.get(id);
  const change = before === undefined && isSteady(runs) ? undefined : changeOf(before ?? [], runs, strict);
  const {message, folder, again} = telling;
  return {runs: runs.map(({status}) => status), change, message, folder, again};
}
