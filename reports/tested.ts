// How a change was tested: what the records of "compare" and "series" share.
import {z} from 'zod';

export const testedChangeSchema = z.object({
  /** The commit that the patches stand on, if that is known. */
  base: z.string().optional(),
  /** The oldest first. One from a mail has no `commit`. */
  patches: z.array(z.object({commit: z.string().optional(), subject: z.string()})),
});

export type TestedChange = z.infer<typeof testedChangeSchema>;
