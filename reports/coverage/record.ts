// coverage/map.json.gz: which cases reached each line. Every coverage report is made from it.
import {z} from 'zod';

/** A set of small numbers in base64: bit 0 of the first byte stands for 0, and so on. */
const bitSetSchema = z.base64();
/** An index into `caseSets`. Most lines share their set with many others. */
const caseSetIndexSchema = z.int().min(0);

const functionSchema = z.object({name: z.string(), firstLine: z.int(), lastLine: z.int()});

const fileSchema = z.object({
  /** From the root of its source tree, with `/` between names. No two files of a record have the same. */
  path: z.string(),
  /** Where that tree was when the cases ran. */
  tree: z.string(),
  /** The source as it was when the cases ran. Absent if it could not be read. */
  text: z.string().optional(),
  /** Present if the build was not made from `text`, or may not have been. It is a phrase that says why. */
  doubt: z.string().optional(),
  /** The lines that have code in any module, in ascending order. */
  lines: z.array(z.int()),
  /** For each of `lines`, the cases in which it ran. */
  reachedBy: z.array(caseSetIndexSchema),
  /** All that `text` defines, also those that are not in the build. */
  functions: z.array(functionSchema),
});

const moduleSchema = z.object({
  name: z.string(),
  /** Of its code. Two modules may have one name, such as the firmware's own driver and a given one. */
  sha256: z.string(),
  /** The file that has its line table. */
  symbols: z.string().optional(),
  /** Why it has no `symbols`, as a phrase. */
  problem: z.string().optional(),
  /** The cases in which it was started. This is known without symbols too. */
  startedIn: caseSetIndexSchema,
  /** The paths of its own files. Those of the libraries that it links are left out. */
  files: z.array(z.string()),
  /** How many lines of those files have code in this module. */
  lineCount: z.int(),
  /** Which of these ran in this module, each by its position among them. */
  linesThatRan: bitSetSchema,
});

/** Readers ignore keys they do not know. */
export const coverageSchema = z.object({
  formatVersion: z.literal(1),
  /** The ids of the cases that were measured. One that ended as `error` is not among them. */
  cases: z.array(z.string()),
  /** Sets of indexes into `cases`. The first is the empty one, and no other is empty. */
  caseSets: z.array(bitSetSchema),
  modules: z.array(moduleSchema),
  files: z.array(fileSchema),
});

export type Coverage = z.infer<typeof coverageSchema>;
export type CoveredFile = z.infer<typeof fileSchema>;
export type CoveredModule = z.infer<typeof moduleSchema>;
export type SourceFunction = z.infer<typeof functionSchema>;

/** The index of the empty set. */
export const noCases = 0;

export function membersOf(bitSet: string): number[] {
  const members: number[] = [];
  for (const [at, byte] of Buffer.from(bitSet, 'base64').entries())
    for (let bit = 0; bit < 8; bit++) if (byte & (1 << bit)) members.push(at * 8 + bit);
  return members;
}

export function bitSetOf(members: readonly number[]): string {
  const bytes = Buffer.alloc(Math.ceil(members.reduce((most, each) => Math.max(most, each + 1), 0) / 8));
  for (const member of members) bytes[member >> 3] = (bytes[member >> 3] ?? 0) | (1 << (member & 7));
  return bytes.toString('base64');
}

/** The ids in one of a record's `caseSets`. */
export function casesIn({cases, caseSets}: Coverage, caseSet: number): string[] {
  return membersOf(caseSets[caseSet] ?? '').flatMap(index => cases[index] ?? []);
}
