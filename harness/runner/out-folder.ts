import * as fs from 'node:fs';
import {basename, dirname, join, relative, resolve, sep} from 'node:path';
import type {Coverage} from '../../reports/coverage/record.ts';
import {coverageReports} from '../../reports/coverage/reports.ts';
import {coverageMapName, packCoverage} from '../../reports/coverage/stored.ts';
import {reportToGithub} from '../../reports/github.ts';
import {htmlOpening} from '../../reports/html/document.ts';
import {runPage} from '../../reports/html/run-page.ts';
import {junit, junitOpening} from '../../reports/junit.ts';
import {type Results, resultsSchema} from '../../reports/results.ts';
import {tap, tapOpening} from '../../reports/tap.ts';
import {HostError, InputError, messageOf} from '../base/errors.ts';
import {takeOut} from '../host/lock.ts';
import {isInside, shown} from './location.ts';

/** Lists the artifacts that efirig wrote, a JSON string a line. The next run removes those and no others. */
const manifestName = '.efirig-artifacts';
/** Keeps room while scenarios run, so that a disk which fills up still takes the finished results. */
const reserve = {name: '.efirig-reserve', size: 2 ** 20};
const longestSlug = 120;
/** The reports that are made at the end of a run, and how each begins. */
const finalReports = {'report.html': htmlOpening, 'results.tap': tapOpening};

export interface FinishOptions {
  strict: boolean;
  /** Where GitHub Actions' annotations go; by default to stdout. With `false` it gets none, and no summary. */
  ciLog?: NodeJS.WritableStream | false | undefined;
  coverage?: Coverage | undefined;
}

export function isResultFolder(folder: string): boolean {
  return basename(folder) === 'efirig-results' || fs.existsSync(join(folder, manifestName));
}

/** The folder of `--out`, which may also hold files of the user's. */
export class OutFolder {
  readonly #path: string;
  #hasReserved = false;

  /** Makes the folder, keeps other processes out of it, and clears away what the previous run left in it. */
  constructor(path: string, {coverage}: {coverage?: boolean | undefined} = {}) {
    this.#path = resolve(path);
    takeOut(path);
    try {
      refuseForeign(join(this.#path, 'results.json'), isResultsJson);
      refuseForeign(join(this.#path, 'junit.xml'), text => text.startsWith(junitOpening));
      this.#refuseForeignReports();
      this.#removePrevious();
      if (coverage) this.#refuseForeignCoverage();
    } catch (error) {
      if (error instanceof InputError) throw error;
      throw new InputError(
        `Results cannot go to ${path} (${messageOf(error)}); give --out a writable folder`,
      );
    }
  }

  /** A new, empty folder for the artifacts of the case called `name`. */
  claim(name: string): string {
    const words = name
      .replace(/\.\w+ > /, ' ')
      .toLowerCase()
      .match(/[a-z0-9]+/g) ?? ['scenario'];
    const slug = words.join('-').slice(0, longestSlug);
    let folder = join(this.#path, slug);
    for (let copy = 2; fs.existsSync(folder); copy++) folder = join(this.#path, `${slug}-${copy}`);
    this.#writing(() => fs.mkdirSync(folder));
    if (!this.#hasReserved) this.#reserve();
    return folder;
  }

  /** Notes the files written to a claimed folder, and gives their names as results.json has them. */
  release(folder: string, files: readonly string[]): string[] {
    const names = [...new Set(files)].map(file => relative(this.#path, file).replaceAll(sep, '/'));
    const lines = names.map(name => `${JSON.stringify(name)}\n`).join('');
    const list = (): void => this.#writing(() => fs.appendFileSync(join(this.#path, manifestName), lines));
    try {
      list();
    } catch (error) {
      // The run ends, but the reserve is free by now, and what is not listed would never be cleared away.
      list();
      throw error;
    }
    removeIfEmpty(folder);
    return names;
  }

  save(record: Results, options: {strict: boolean}): void {
    this.#replace('results.json', `${JSON.stringify(record, undefined, 2)}\n`);
    this.#replace('junit.xml', junit(record, options));
  }

  /** Saves the record, and makes every other report from it and the artifacts in this folder. */
  finish(record: Results, {strict, ciLog = process.stdout, coverage}: FinishOptions): void {
    this.#freeReserve();
    this.save(record, {strict});
    // A run is long enough for a file to have been put there since.
    this.#refuseForeignReports();
    if (coverage) this.saveCoverage(coverage);
    this.#replace('results.tap', tap(record, {strict}));
    this.#replace('report.html', runPage(record, this.#path, {strict}));
    if (ciLog) reportToGithub(record, {strict}, ciLog);
  }

  saveCoverage(coverage: Coverage): void {
    this.#refuseForeignCoverage();
    const folder = join(this.#path, dirname(coverageMapName));
    const write = (path: string, content: string | Buffer): void => {
      this.#writing(() => fs.mkdirSync(folder, {recursive: true}));
      this.#replace(relative(this.#path, path), content);
      this.release(folder, [path]);
    };
    write(join(this.#path, coverageMapName), packCoverage(coverage));
    for (const [name, content] of coverageReports(coverage)) write(join(folder, name), content);
  }

  /** Those of the previous run have been removed by now, so any file there is the user's. */
  #refuseForeignCoverage(): void {
    const folder = join(this.#path, dirname(coverageMapName));
    removeIfEmpty(folder);
    if (fs.existsSync(folder))
      throw new InputError(
        `${shown(folder)} has files that efirig did not write; move them, or give --out another folder`,
      );
  }

  #reserve(): void {
    this.#hasReserved = true;
    try {
      fs.writeFileSync(join(this.#path, reserve.name), Buffer.alloc(reserve.size));
    } catch {
      // A small run may still fit.
      this.#freeReserve();
    }
  }

  #freeReserve(): void {
    fs.rmSync(join(this.#path, reserve.name), {force: true});
  }

  // By renaming, so that a reader or a crash never meets half a file.
  #replace(name: string, content: string | Buffer): void {
    const draft = join(this.#path, `.${basename(name)}.${process.pid}`);
    this.#writing(() => {
      try {
        fs.writeFileSync(draft, content);
        fs.renameSync(draft, join(this.#path, name));
      } finally {
        fs.rmSync(draft, {force: true});
      }
    });
  }

  #writing(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.#freeReserve();
      const cause = `Writing to ${shown(this.#path)} failed (${messageOf(error)})`;
      throw new HostError(`${cause}; make room, or give --out another folder`);
    }
  }

  #refuseForeignReports(): void {
    for (const [name, opening] of Object.entries(finalReports))
      refuseForeign(join(this.#path, name), text => text.startsWith(opening));
  }

  #removePrevious(): void {
    const root = fs.realpathSync(this.#path);
    // If this run is killed, they must not pass for its own.
    for (const name of Object.keys(finalReports)) fs.rmSync(join(root, name), {force: true});
    const manifest = join(root, manifestName);
    const lines = fs.existsSync(manifest) ? fs.readFileSync(manifest, 'utf8').split('\n') : [];
    for (const name of lines.map(parseJson)) {
      if (typeof name !== 'string') continue;
      const file = join(root, name);
      // A folder that has become a link leads to files that are not ours.
      if (!fs.existsSync(file) || !isInside(root, file) || fs.realpathSync(file) !== file) continue;
      if (fs.statSync(file).isFile()) fs.rmSync(file);
      for (let folder = dirname(file); folder.length > root.length; folder = dirname(folder)) {
        removeIfEmpty(folder);
      }
    }
    fs.rmSync(manifest, {force: true});
    fs.writeFileSync(manifest, '');
  }
}

/** For a file that is about to be replaced. Gives its text, if there is one. */
export function refuseForeign(file: string, isOurs: (text: string) => boolean): string | undefined {
  const text = fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : undefined;
  if (text === undefined || isOurs(text)) return text;
  throw new InputError(`${shown(file)} was not written by efirig; move it, or give --out another folder`);
}

function removeIfEmpty(folder: string): void {
  if (fs.existsSync(folder) && fs.readdirSync(folder).length === 0) fs.rmdirSync(folder);
}

function isResultsJson(text: string): boolean {
  return resultsSchema.pick({formatVersion: true, firmware: true}).safeParse(parseJson(text)).success;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
