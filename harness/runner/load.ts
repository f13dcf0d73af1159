import {InputError} from '../base/errors.ts';
import {type Case, expand} from './cases.ts';
import type {Declaration} from './declaration.ts';
import {defaultPath, discover, isYaml} from './discover.ts';
import {shown} from './location.ts';
import type {Policy} from './scenario-options.ts';
import {noteSource} from './sources.ts';

const loaded = new Map<string, Promise<Case[]>>();

/**
 * Every case under `paths`, in file order. Nothing boots, and any wrong file refuses the whole. Files are read
 * once in a process, so that all the runs of a comparison have the same scenarios.
 */
export function loadCases(paths: readonly string[], policies: readonly Policy[]): Promise<Case[]> {
  const key = JSON.stringify([paths, policies]);
  const cases = loaded.get(key) ?? readCases(paths, policies);
  loaded.set(key, cases);
  return cases;
}

async function readCases(paths: readonly string[], policies: readonly Policy[]): Promise<Case[]> {
  const searched = paths.length > 0 ? paths : [defaultPath()];
  const files = discover(searched);
  const declarations = await declarationsIn(files.map(({path}) => path));
  if (declarations.length === 0) {
    throw new InputError(
      `No scenario is declared in ${searched.join(', ')}; "efirig init" writes two examples`,
    );
  }
  const cases = files.flatMap(({path, name}) =>
    declarations.filter(({file}) => file === path).flatMap(each => expand(each, name, policies)),
  );
  refuseDoubles(cases);
  return cases;
}

// Each loader is imported only when it is needed, as both take long to load.
async function declarationsIn(files: string[]): Promise<Declaration[]> {
  const yaml = files.filter(isYaml);
  const modules = files.filter(file => !isYaml(file));
  const declarations = [
    ...(yaml.length > 0 ? await yamlDeclarations(yaml) : []),
    ...(modules.length > 0 ? await (await import('./load-modules.ts')).loadModules(modules) : []),
  ];
  const wanted = new Set(files);
  return declarations.filter(({file}) => wanted.has(file));
}

async function yamlDeclarations(files: string[]): Promise<Declaration[]> {
  const {loadYaml} = await import('./yaml/load.ts');
  return files.flatMap(file => noteSource(file).run(() => loadYaml(file)));
}

function refuseDoubles(cases: Case[]): void {
  const lines = new Map<string, number>();
  for (const {id, declaration} of cases) {
    const first = lines.get(id);
    if (first !== undefined) {
      const where = `${shown(declaration.file)}:${declaration.line}`;
      throw new InputError(`${where}: "${id}" is already declared on line ${first}; give each its own title`);
    }
    lines.set(id, declaration.line);
  }
}
