// How a change was tested: what the records of "compare" and "series" share.
import {z} from 'zod';
import {patchCoverageSchema} from './patch-coverage.ts';

export const testedChangeSchema = z.object({
  /** The commit that the patches stand on, if that is known. */
  base: z.string().optional(),
  /** The oldest first. One from a mail has no `commit`. */
  patches: z.array(z.object({commit: z.string().optional(), subject: z.string()})),
});

/** Under `--coverage`, a change on which scenarios were run has one of these keys. */
export const measuredSchema = z.object({
  coverage: patchCoverageSchema.optional(),
  /** Why there is no `coverage`, as a sentence without its full stop. */
  coverageProblem: z.string().optional(),
});

export type TestedChange = z.infer<typeof testedChangeSchema>;
export type Measured = z.infer<typeof measuredSchema>;

/** What must be said before counts such as "0 regressed", which would otherwise pass for evidence. */
export function coverageWarning({coverage, coverageProblem}: Measured): string | undefined {
  if (coverageProblem !== undefined) return 'Changed lines not measured';
  if (coverage === undefined || coverage.ran > 0) return undefined;
  // Code without symbols, or without lines of its own, may well have run.
  const isUnknown = coverage.files.some(({functions}) =>
    functions.some(({lines}) => lines.some(({reason}) => reason === 'no-symbols' || reason === 'optimised')),
  );
  return isUnknown ? 'No changed line is known to have run' : 'No changed line ran';
}
