// comparison.json, and the rule by which two verdicts on one case are sorted.
import {z} from 'zod';
import {type Result, resultsSchema} from './results.ts';
import {measuredSchema, testedChangeSchema} from './tested.ts';

/** The case that is tried before any scenario. */
export const bootCaseId = 'the firmware boots';

/** In the order in which reports list them. */
export const changes = [
  'regressed',
  'error',
  'flaky',
  'fixed',
  'newly-skipped',
  'newly-run',
  'removed',
  'still-failing',
  'unchanged',
] as const;
export type Change = (typeof changes)[number];

export const changeTitles: Record<Change, string> = {
  regressed: 'Regressed',
  error: 'Could not be compared',
  flaky: 'Flaky',
  fixed: 'Fixed',
  'newly-skipped': 'Newly skipped',
  'newly-run': 'Newly run',
  removed: 'Only in the base',
  'still-failing': 'Still failing',
  unchanged: 'Unchanged',
};

/** Such as `0 regressed, 3 fixed, 250 unchanged`. */
export function countsOfChanges(all: readonly Change[]): string {
  return changes
    .map(change => [all.filter(each => each === change).length, change] as const)
    .filter(([total, change]) => total > 0 || change === 'regressed' || change === 'fixed')
    .map(([total, change]) => `${total} ${changeTitles[change].toLowerCase()}`)
    .join(', ');
}

const sideSchema = resultsSchema
  .pick({arch: true, firmware: true, varsSha256: true, ipxe: true, drivers: true, qemu: true})
  .extend({
    /** The folder with its results.json and artifacts, relative to that of comparison.json. */
    folder: z.string(),
    /** Such as `DEBUG_GCC`, if its binaries tell. */
    buildType: z.string().optional(),
  });

const divergenceSchema = z.object({
  source: z.enum(['serial', 'debug', 'uefi', 'usb', 'frame', 'handles']),
  /** The last lines that both sides have. */
  shared: z.array(z.string()),
  /** What each side has next; empty if it has nothing there. */
  base: z.array(z.string()),
  head: z.array(z.string()),
});

const runsSchema = z.array(resultsSchema.shape.results.element.shape.status);

const entrySchema = z.object({
  id: z.string(),
  change: z.enum(changes),
  /** The verdict of each run, the first first. Empty if that side has no such case. */
  base: runsSchema,
  head: runsSchema,
  /** Of the side that explains the change: the base's for a fix, else the head's. */
  message: z.string(),
  knownIssue: z.string().optional(),
  /** A shell command that runs the case on the head. */
  again: z.string().optional(),
  /** Only for a regression: where each record first differs, with addresses and times set aside. */
  divergences: z.array(divergenceSchema).optional(),
});

export const comparisonSchema = z.object({
  formatVersion: z.literal(1),
  base: sideSchema,
  head: sideSchema,
  /** Whether each changed verdict was run again on both sides. Saved results cannot be. */
  confirmed: z.boolean(),
  /** If only one side boots, the one entry is that of `bootCaseId`, and no scenario was run. A flaky boot is the last entry. */
  headBoots: z.boolean(),
  entries: z.array(entrySchema),
  /** The head's drivers that have a driver binding, and that no scenario started on a device. Absent if there is none. */
  untestedDrivers: z.array(z.string()).optional(),
  /** The shell command that made the comparison. */
  command: z.string().optional(),
  /** What `--range` or `--patch` names. */
  change: testedChangeSchema.optional(),
  ...measuredSchema.shape,
});

export type Comparison = z.infer<typeof comparisonSchema>;
export type ComparisonEntry = z.infer<typeof entrySchema>;
export type Divergence = z.infer<typeof divergenceSchema>;

type Judged = Pick<Result, 'status' | 'quirks'>;

const severity = {passed: 0, known: 1, failed: 2};

/** Sorts a case by all its runs on each side. With `strict`, a quirk that only the head has is a regression. */
export function changeOf(base: readonly Judged[], head: readonly Judged[], strict = false): Change {
  if ([...base, ...head].some(({status}) => status === 'error')) return 'error';
  if ([base, head].some(runs => new Set(runs.map(({status}) => status)).size > 1)) return 'flaky';
  const [before, after] = [base[0]?.status, head[0]?.status] as (keyof typeof severity | 'skipped')[];
  if (after === undefined) return 'removed';
  if (after === 'skipped')
    return before === undefined || before === 'skipped' ? 'unchanged' : 'newly-skipped';
  if (before === undefined || before === 'skipped') return 'newly-run';
  if (severity[after] > severity[before]) return 'regressed';
  if (after !== 'passed') return 'still-failing';
  if (before !== 'passed') return 'fixed';
  return strict && newQuirks(base, head).length > 0 ? 'regressed' : 'unchanged';
}

/** Those that every run of the head shows, and no run of the base. */
export function newQuirks(base: readonly Judged[], head: readonly Judged[]): string[] {
  const names = ({quirks = []}: Judged): string[] => quirks.map(({name}) => name);
  const old = new Set(base.flatMap(names));
  return [...new Set(head.flatMap(names))].filter(
    name => !old.has(name) && head.every(run => names(run).includes(name)),
  );
}
