import {existsSync, readFileSync} from 'node:fs';
import {basename, dirname, join} from 'node:path';
import {type Results, resultsSchema} from '../../reports/results.ts';
import {InputError, messageOf} from '../base/errors.ts';

export interface SavedResults {
  /** As the user named it. */
  folder: string;
  record: Results;
}

const fileName = 'results.json';

export function namesResults(path: string): boolean {
  return basename(path) === fileName || existsSync(join(path, fileName));
}

/** `path` is the `--out` of an earlier run, or the results.json in it. */
export function readSavedResults(path: string): SavedResults {
  const folder = basename(path) === fileName ? dirname(path) : path;
  const file = join(folder, fileName);
  if (!existsSync(file)) throw new InputError(`${folder} has no ${fileName}; give the --out folder of a run`);
  let json: unknown;
  try {
    json = JSON.parse(readFileSync(file, 'utf8').replace(/^\ufeff/, ''));
  } catch (error) {
    throw new InputError(`${file} cannot be read (${messageOf(error)}); copy it again`);
  }
  const {formatVersion} = (json ?? {}) as {formatVersion?: unknown};
  if (typeof formatVersion === 'number' && formatVersion > resultsSchema.shape.formatVersion.value) {
    throw new InputError(`${file} has format ${formatVersion}, from a later efirig; upgrade this one`);
  }
  const {data, error} = resultsSchema.safeParse(json);
  if (data !== undefined) return {folder, record: data};
  const [issue] = error.issues;
  throw new InputError(`${file} is not efirig's, or is damaged: ${issue?.path.join('.')}: ${issue?.message}`);
}
