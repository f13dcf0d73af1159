import type {Input} from '../../reports/results.ts';
import {InputError} from '../base/errors.ts';
import {stampOf} from '../input/host-files.ts';
import type {VerdictFlags} from './again.ts';
import {type Case, casesOf} from './cases.ts';
import type {Declaration} from './declaration.ts';
import {defaultPath, discover, isYaml} from './discover.ts';
import {shown} from './location.ts';
import type {Policy} from './scenario-options.ts';
import {noteSource, sourcesOf} from './sources.ts';

const loaded = new Map<string, Promise<Case[]>>();
/** By scenario file: itself and the modules that it imports, as they were when it was loaded. */
const sourcesAtLoad = new Map<string, Input[]>();

/**
 * Every case under `paths`, in file order. Nothing boots, and any wrong file refuses the whole. Files are read
 * once in a process, so that all the runs of a comparison have the same scenarios. `checking` is from `checkFlags()`.
 */
export function loadCases(
  paths: readonly string[],
  policies: readonly Policy[],
  checking?: VerdictFlags,
): Promise<Case[]> {
  const key = JSON.stringify([paths, policies, checking]);
  const cases = loaded.get(key) ?? readCases(paths, policies, checking);
  loaded.set(key, cases);
  return cases;
}

async function readCases(
  given: readonly string[],
  policies: readonly Policy[],
  checking: VerdictFlags | undefined,
): Promise<Case[]> {
  const searched = given.length > 0 ? given : [defaultPath()];
  const files = discover(searched);
  const paths = files.map(({path}) => path);
  const declarations = await declarationsIn(paths, checking);
  if (!declarations.some(({file}) => paths.includes(file))) {
    throw new InputError(
      `No scenario is declared in ${searched.join(', ')}; "efirig init" writes two examples`,
    );
  }
  const cases = files.flatMap(file => casesOf(file, declarations, policies));
  refuseDoubles(cases);
  for (const file of paths)
    sourcesAtLoad.set(
      file,
      sourcesOf(file).list(path => path === file || /\.([cm]?[jt]s|json)$/i.test(path)),
    );
  return cases;
}

/** For a run of `efirig check`: the flags that its cases are made from. */
export function checkFlags({
  check,
  arch,
  firmware,
  vars,
  ipxe,
  driver,
  cold,
  timeout,
}: VerdictFlags): VerdictFlags | undefined {
  return check && {check, arch, firmware, vars, ipxe, driver, cold, timeout};
}

/** Workers load `file` again. This refuses it if they may have got other code than `loadCases()` did. */
export function refuseChangedSources(file: string): void {
  const changed = sourcesAtLoad.get(file)?.find(({path, stamp}) => stampOf(path) !== stamp);
  if (changed !== undefined)
    throw new InputError(`${shown(changed.path)} has changed since efirig started; run the command again`);
}

/** Also those of the scenario files that these import. */
export async function declarationsIn(
  files: string[],
  checking: VerdictFlags | undefined,
): Promise<Declaration[]> {
  if (checking !== undefined) {
    const {checkDeclarations} = await import('./check-cases.ts');
    return files.flatMap(file => noteSource(file).run(() => checkDeclarations(file, checking)));
  }
  const yaml = files.filter(isYaml);
  const modules = files.filter(file => !isYaml(file));
  // Each loader is imported only when it is needed, as both take long to load.
  return [
    ...(yaml.length > 0 ? await yamlDeclarations(yaml) : []),
    ...(modules.length > 0 ? await (await import('./load-modules.ts')).loadModules(modules) : []),
  ];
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
