import {existsSync, readdirSync, realpathSync, statSync} from 'node:fs';
import {basename, dirname, join, relative, sep} from 'node:path';
import {InputError} from '../base/errors.ts';
import {packageRoot} from '../host/package-root.ts';
import {isInside, shown} from './location.ts';
import {isResultFolder} from './out-folder.ts';
import {readSourceText} from './source-text.ts';

export interface ScenarioFile {
  /** Absolute, with links resolved, as stack traces give it. */
  path: string;
  /** What ids begin with. */
  name: string;
}

const modulePattern = /(?<!\.d)\.m?[tj]s$/i;
const yamlPattern = /\.ya?ml$/i;
const testRunnerImport = /^import\b[^;]*?['"](ava|vitest|node:test|@jest\/globals)['"]/m;

export function isYaml(path: string): boolean {
  return yamlPattern.test(path);
}

/** ./scenarios if there is one, else the suite that ships in the package. */
export function defaultPath(): string {
  if (statSync('scenarios', {throwIfNoEntry: false})?.isDirectory()) return 'scenarios';
  return join(packageRoot, 'scenarios');
}

/** The files that `paths` name or hold, each once, in an order that does not depend on the file system. */
export function discover(paths: readonly string[]): ScenarioFile[] {
  const folders: string[] = [];
  const files = paths.flatMap(given => {
    if (!existsSync(given)) throw new InputError(`${given} does not exist; name a scenario file or a folder`);
    if (statSync(given).isDirectory()) {
      const folder = realpathSync(given);
      folders.push(folder);
      return walk(folder, new Set());
    }
    if (!isYaml(given) && !modulePattern.test(given)) {
      throw new InputError(
        `${given} is not a scenario file; those end in .ts, .mts, .js, .mjs, .yaml or .yml`,
      );
    }
    const folder = realpathSync(dirname(given));
    folders.push(folder);
    return [join(folder, basename(given))];
  });
  const root = idRoot(folders);
  const names = new Map(files.map(file => [realpathSync(file), relative(root, file).replaceAll(sep, '/')]));
  return [...names].map(([path, name]) => ({path, name}));
}

function walk(folder: string, visited: Set<string>): string[] {
  const real = realpathSync(folder);
  if (visited.has(real)) return [];
  visited.add(real);
  return readdirSync(folder)
    .filter(name => !name.startsWith('.') && name !== 'node_modules')
    .sort()
    .flatMap(name => {
      const path = join(folder, name);
      const stats = statSync(path, {throwIfNoEntry: false});
      if (stats?.isDirectory()) return isResultFolder(path) ? [] : walk(path, visited);
      if (!isYaml(name) && !modulePattern.test(name)) return [];
      if (!stats?.isFile())
        throw new InputError(`${shown(path)} is a broken link or not a file; mend or remove it`);
      // Another runner's test would start that runner, or end this process, as it loads.
      return isYaml(name) || !testRunnerImport.test(readSourceText(path)) ? [path] : [];
    });
}

// Counting from a folder called "scenarios" keeps an id the same whether its file or the whole suite is run.
function idRoot(folders: string[]): string {
  let common = folders[0] ?? sep;
  while (!folders.every(folder => isInside(common, folder))) common = dirname(common);
  const names = common.split(sep);
  const suite = names.lastIndexOf('scenarios');
  return suite < 0 ? common : names.slice(0, suite + 1).join(sep);
}
