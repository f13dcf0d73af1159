// Opens the coverage record that a run with --coverage has left in its result folder.
import {existsSync, readFileSync} from 'node:fs';
import {join} from 'node:path';
import type {Coverage} from '../../reports/coverage/record.ts';
import {coverageMapName, unpackCoverage} from '../../reports/coverage/stored.ts';
import {InputError} from '../base/errors.ts';

export const hasCoverage = (folder: string): boolean => existsSync(join(folder, coverageMapName));

export function readSavedCoverage(folder: string): Coverage {
  if (!hasCoverage(folder))
    throw new InputError(
      `${folder} has no ${coverageMapName}; give the result folder of a run with --coverage`,
    );
  const path = join(folder, coverageMapName);
  try {
    return unpackCoverage(readFileSync(path));
  } catch {
    throw new InputError(
      `${path} is damaged, or from a later efirig; run the scenarios with --coverage again`,
    );
  }
}
