// Joins the coverage records of a run's shards.
import {
  bitSetOf,
  type Coverage,
  type CoveredFile,
  type CoveredModule,
  membersOf,
} from '../../reports/coverage/record.ts';
import {InputError} from '../base/errors.ts';
import {CaseSets, setFrom} from './case-sets.ts';

/** No two of the records have the same case. */
export function mergeRecords(records: readonly Coverage[]): Coverage {
  const cases: string[] = [];
  const modules = new Map<string, {module: CoveredModule; startedIn: bigint}>();
  const files = new Map<string, {file: CoveredFile; reachedBy: Map<number, bigint>}>();
  for (const record of records) {
    const sets = record.caseSets.map(bitSet => setFrom(bitSet) << BigInt(cases.length));
    cases.push(...record.cases);
    for (const module of record.modules) {
      const key = `${module.name} ${module.sha256}`;
      const earlier = modules.get(key);
      const startedIn = (earlier?.startedIn ?? 0n) | (sets[module.startedIn] ?? 0n);
      modules.set(key, {module: earlier ? joinModules(earlier.module, module) : module, startedIn});
    }
    for (const file of record.files) {
      const {file: earlier = file, reachedBy = new Map<number, bigint>()} = files.get(file.path) ?? {};
      if (earlier.text !== undefined && file.text !== undefined && earlier.text !== file.text)
        throw new InputError(
          `The shards had different versions of ${file.path}. Run them all on the same sources`,
        );
      for (const [at, line] of file.lines.entries())
        reachedBy.set(line, (reachedBy.get(line) ?? 0n) | (sets[file.reachedBy[at] ?? 0] ?? 0n));
      const withText = earlier.text === undefined ? file : earlier;
      files.set(file.path, {file: {...withText, doubt: earlier.doubt ?? file.doubt}, reachedBy});
    }
  }
  const caseSets = new CaseSets();
  const merged = {
    modules: [...modules.values()].map(({module, startedIn}) => ({
      ...module,
      startedIn: caseSets.indexOf(startedIn),
    })),
    files: [...files.values()]
      .sort((a, b) => (a.file.path < b.file.path ? -1 : 1))
      .map(({file, reachedBy}) => {
        const lines = [...reachedBy.keys()].sort((a, b) => a - b);
        return {...file, lines, reachedBy: lines.map(line => caseSets.indexOf(reachedBy.get(line) ?? 0n))};
      }),
  };
  return {formatVersion: 1, cases, caseSets: caseSets.stored, ...merged};
}

function joinModules(one: CoveredModule, other: CoveredModule): CoveredModule {
  const linesThatRan = bitSetOf([one, other].flatMap(module => membersOf(module.linesThatRan)));
  return {...(one.symbols === undefined ? other : one), linesThatRan};
}
