// Which of a patch's changed lines ran: what "efirig coverage --json" prints, and comparison.json and series.json hold.
import {z} from 'zod';

const lineSchema = z.object({
  /** In the changed file. */
  line: z.int(),
  state: z.enum(['ran', 'did-not-run', 'no-code']),
  /**
   * Why it has no code. `declaration` also stands for data, braces, labels and directives. The last three are for
   * statements: `optimised` is one without code of its own in a function that has some.
   */
  reason: z.enum(['comment', 'declaration', 'not-in-build', 'optimised', 'no-symbols']).optional(),
  /** Present if the line has its `state` from another line of the same statement: that line. */
  partOf: z.int().optional(),
  text: z.string(),
});

const groupSchema = z.object({
  /** The function's. Absent for the lines outside functions. */
  name: z.string().optional(),
  /** Whether any line of the function ran, changed or not. Absent if it has no code. */
  entered: z.boolean().optional(),
  lines: z.array(lineSchema),
  /** Code that was removed with none in its place: how many lines, and the line of the changed file before them. */
  removed: z.array(z.object({follows: z.int(), count: z.int()})),
});

const fileSchema = z.object({
  path: z.string(),
  renamedFrom: z.string().optional(),
  /** Why nothing in it could be measured, as a phrase. */
  note: z.string().optional(),
  functions: z.array(groupSchema),
});

export const patchCoverageSchema = z.object({
  ran: z.int(),
  didNotRun: z.int(),
  noCode: z.int(),
  /** Of the lines that have code, rounded down to a tenth. Absent if there is none. */
  percent: z.number().optional(),
  /** False if only comments, blank lines and documents differ. */
  changesBuild: z.boolean(),
  files: z.array(fileSchema),
});

export type PatchCoverage = z.infer<typeof patchCoverageSchema>;
export type LineGroup = z.infer<typeof groupSchema>;
export type ChangedLine = z.infer<typeof lineSchema>;

export function changedLinesOf({files}: Pick<PatchCoverage, 'files'>): ChangedLine[] {
  return files.flatMap(({functions}) => functions.flatMap(({lines}) => lines));
}

export function withTotals(files: PatchCoverage['files'], changesBuild: boolean): PatchCoverage {
  const lines = changedLinesOf({files});
  const count = (wanted: ChangedLine['state']): number => lines.filter(({state}) => state === wanted).length;
  const [ran, didNotRun] = [count('ran'), count('did-not-run')];
  // Rounded down, so that 100% means all.
  const percent = ran + didNotRun > 0 ? Math.floor((1000 * ran) / (ran + didNotRun)) / 10 : undefined;
  return {ran, didNotRun, noCode: count('no-code'), percent, changesBuild, files};
}
