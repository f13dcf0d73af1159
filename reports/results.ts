import {z} from 'zod';

/** A file or folder of the host, by its absolute path. The stamp changes when its content does. */
const inputSchema = z.object({path: z.string(), stamp: z.string()});

const resultSchema = z.object({
  /** `FILE > TITLE [VARIANT]`. Under `--repeat` the results of one case share it. */
  id: z.string(),
  title: z.string(),
  /** For one of edk2's unit tests: the id of the case that ran it, whose result comes before. */
  partOf: z.string().optional(),
  /** The FILE of the id. */
  file: z.string(),
  variant: z.record(z.string(), z.union([z.string(), z.number(), z.boolean()])),
  tags: z.array(z.string()),
  /** Counts from 1; present only under `--repeat`. */
  repetition: z.int().optional(),
  status: z.enum(['passed', 'failed', 'skipped', 'known', 'error']),
  durationMs: z.number(),
  message: z.string(),
  /** `path:line` of what went wrong. */
  location: z.string().optional(),
  /** When it went wrong, from the scenario's start. Examining and stopping the machines comes after. */
  failedMs: z.number().optional(),
  /** The `ref` of the scenario's knownIssue. */
  knownIssue: z.string().optional(),
  /** Known departures from the specification that the oracle saw. Absent if there were none. */
  quirks: z.array(z.object({name: z.string(), section: z.string(), summary: z.string()})).optional(),
  /** A shell command that runs this case alone. */
  again: z.string(),
  /** Relative to the folder of results.json, with `/` between names. */
  artifacts: z.array(z.string()),
  steps: z.array(z.object({title: z.string(), startMs: z.number(), durationMs: z.number()})),
  machines: z.array(z.unknown()),
  /** The scenario's file, and then what it imported and read, but for the binaries under test. */
  inputs: z.array(inputSchema).optional(),
});

const binarySchema = z.object({path: z.string(), sha256: z.string()});

/** What `efirig check` was given beside its drivers: `--module` and `--fail`. */
export const checkSchema = z.object({
  modules: z.array(z.string()),
  fail: z
    .string()
    .regex(/^\d+\+?$/)
    .optional(),
});

/** results.json: the record from which every report is made. Readers ignore keys they do not know. */
export const resultsSchema = z.object({
  formatVersion: z.literal(1),
  /** The firmware's processor: `x86_64` or `aarch64`. Results without it are for `x86_64`. */
  arch: z.string().optional(),
  firmware: binarySchema,
  /** Of the variable store that machines start from. */
  varsSha256: z.string().optional(),
  /** Present if the firmware is an SMM build, and ran with flash that any code can write. */
  unprotectedFlash: z.boolean().optional(),
  ipxe: binarySchema.optional(),
  /** Those of `--driver`. */
  drivers: z.array(binarySchema).optional(),
  /** Present only under `--shard`. */
  shard: z
    .object({
      index: z.int(),
      total: z.int(),
      /** A hash of the ids that all shards have together. */
      selection: z.string(),
      /** Where each of this shard's cases stands among them. */
      positions: z.array(z.int()),
    })
    .optional(),
  /** What else it takes to run a case again. `vars` is there if `--vars` was given. */
  invocation: z
    .object({
      cwd: z.string(),
      policies: z.array(z.string()),
      vars: z.string().optional(),
      timeout: z.string().optional(),
      cold: z.boolean().optional(),
      check: checkSchema.optional(),
    })
    .optional(),
  qemu: z.string(),
  accelerator: z.string(),
  startedAt: z.iso.datetime(),
  durationMs: z.number(),
  /** How many selected cases have no result, because the run was cut short or is still going. */
  unfinished: z.int(),
  results: z.array(resultSchema),
});

export type Check = z.infer<typeof checkSchema>;
export type Input = z.infer<typeof inputSchema>;
export type Result = z.infer<typeof resultSchema>;
export type Results = z.infer<typeof resultsSchema>;
export type Status = Result['status'];

/** Such as `7.2.22 (aarch64, tcg)`. */
export function describeQemu({qemu, arch, accelerator}: Results): string {
  return `${qemu} (${arch === undefined ? '' : `${arch}, `}${accelerator})`;
}

export function count(results: readonly Result[], status: Status): number {
  return results.filter(result => result.status === status).length;
}

/** Whether a result passed but for its quirks, which `--strict` does not forgive. */
export function isQuirky({status, quirks = []}: Result): boolean {
  return status === 'passed' && quirks.length > 0;
}

export function describeQuirks({quirks = []}: Pick<Result, 'quirks'>): string[] {
  return quirks.map(({name, section, summary}) => `${name} (${section}): ${summary}`);
}

/** The id, told apart from its repetitions. */
export function nameOf({id, repetition}: Pick<Result, 'id' | 'repetition'>): string {
  return repetition === undefined ? id : `${id} (run ${repetition})`;
}
