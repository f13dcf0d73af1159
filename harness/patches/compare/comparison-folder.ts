// The files of a comparison, beside the result folders of its two sides.
import {existsSync, realpathSync, writeFileSync} from 'node:fs';
import {join, resolve} from 'node:path';
import type {Comparison} from '../../../reports/comparison.ts';
import {coverLetterText, pullRequestText} from '../../../reports/comparison-text.ts';
import type {Coverage} from '../../../reports/coverage/record.ts';
import {comparisonPage} from '../../../reports/html/comparison-page.ts';
import {HostError, InputError, messageOf} from '../../base/errors.ts';
import {shown} from '../../runner/location.ts';
import {OutFolder} from '../../runner/out-folder.ts';
import {namesResults, type SavedResults} from '../../runner/saved-results.ts';

const files: Record<string, (comparison: Comparison, folder: string) => string> = {
  'comparison.json': comparison => `${JSON.stringify(comparison, undefined, 2)}\n`,
  'summary.txt': coverLetterText,
  'summary.md': pullRequestText,
  'report.html': comparisonPage,
};

export class ComparisonFolder {
  readonly #path: string;
  readonly #out: OutFolder;

  /** `runFolders` are those that the comparison will write its runs to. */
  constructor(
    path: string,
    saved: readonly SavedResults[],
    runFolders: readonly string[],
    options: {coverage?: boolean | undefined},
  ) {
    this.#path = resolve(path);
    if (namesResults(path))
      throw new InputError(`${path} holds the results of a run; give --out another folder`);
    const doomed = runFolders.filter(folder => existsSync(folder)).map(folder => realpathSync(folder));
    const lost = saved.find(({folder}) => doomed.includes(realpathSync(folder)));
    if (lost !== undefined)
      throw new InputError(`${lost.folder} would be overwritten; give --out another folder`);
    this.#out = new OutFolder(path, options);
    // Those of an earlier comparison are gone by now.
    const foreign = Object.keys(files)
      .map(name => join(this.#path, name))
      .find(file => existsSync(file));
    if (foreign !== undefined) {
      throw new InputError(
        `${shown(foreign)} was not written by efirig; move it, or give --out another folder`,
      );
    }
  }

  /** `coverage` is the head's. */
  save(comparison: Comparison, coverage: Coverage | undefined): void {
    if (coverage) this.#out.saveCoverage(coverage);
    for (const [name, render] of Object.entries(files)) {
      const [file, content] = [join(this.#path, name), render(comparison, this.#path)];
      try {
        writeFileSync(file, content, {flag: 'wx'});
      } catch (error) {
        throw new HostError(`Cannot write ${shown(file)} (${messageOf(error)}); give --out another folder`);
      }
      this.#out.release(this.#path, [file]);
    }
  }
}
