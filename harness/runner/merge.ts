// Joins the shards of one run into what a single machine would have written.
import {copyFileSync, existsSync, mkdirSync, realpathSync} from 'node:fs';
import {dirname, join} from 'node:path';
import {findArtifact} from '../../reports/artifact.ts';
import {coverageMapName} from '../../reports/coverage/stored.ts';
import {driversOf} from '../../reports/driver-starts.ts';
import {nameOf, type Result, type Results} from '../../reports/results.ts';
import {HostError, InputError, messageOf} from '../base/errors.ts';
import {mergeRecords} from '../coverage/merge-records.ts';
import {defaultPlatform} from '../platform/platforms.ts';
import {isInside} from './location.ts';
import {OutFolder} from './out-folder.ts';
import {hasCoverage, readSavedCoverage} from './saved-coverage.ts';
import {readSavedResults, type SavedResults} from './saved-results.ts';

interface Part extends SavedResults {
  shard: NonNullable<Results['shard']>;
}

export interface Merged {
  record: Results;
  /** The artifacts that the shards name but do not hold, as when only results.json was uploaded. */
  missing: number;
}

/** Something that must be the same in every shard, and what to call a difference. */
type Shared = [what: string, read: (part: Part) => unknown];

const shared: Shared[] = [
  ['numbers of shards', ({shard}) => shard.total],
  ['architectures', ({record}) => record.arch ?? defaultPlatform.architecture],
  ['firmware', ({record}) => record.firmware.sha256],
  ['variable stores', ({record}) => record.varsSha256],
  ['iPXE builds', ({record}) => record.ipxe?.sha256],
  ['drivers', ({record}) => record.drivers?.map(({sha256}) => sha256).join(', ')],
  ['selections of scenarios', ({shard}) => shard.selection],
  // The merged record has one value of each, with which a bundle replays any of its cases.
  ['values of --timeout', ({record}) => record.invocation?.timeout],
  ['uses of checkpoints', ({record}) => (record.invocation?.cold ? '--cold' : 'no --cold')],
];

export function mergeShards(folders: string[], options: {out: string; strict: boolean}): Merged {
  const parts = folders.map(readPart).sort((a, b) => a.shard.index - b.shard.index);
  const [first] = parts;
  if (first === undefined) throw new InputError('Name the result folder of each shard');
  for (const each of shared) checkAlike(parts, each);
  checkWhole(first.shard.total, parts);
  // Only a shard that has a case tells how often it ran them.
  checkAlike(
    parts.filter(({shard}) => shard.positions.length > 0),
    [
      'values of --repeat',
      ({record, shard}) =>
        record.results.filter(({partOf}) => partOf === undefined).length / shard.positions.length,
    ],
  );
  const input = parts.find(
    ({folder}) => existsSync(options.out) && realpathSync(folder) === realpathSync(options.out),
  );
  if (input !== undefined)
    throw new InputError(`--out is the shard ${input.folder}; give a folder of its own`);

  // A shard without cases may have met no symbols.
  checkAlike(
    parts.filter(({record}) => record.results.length > 0),
    ['uses of --coverage', ({folder}) => (hasCoverage(folder) ? coverageMapName : undefined)],
  );
  const measured = parts.filter(({folder}) => hasCoverage(folder));
  const coverage =
    measured.length > 0 ? mergeRecords(measured.map(({folder}) => readSavedCoverage(folder))) : undefined;

  const out = new OutFolder(options.out, {coverage: coverage !== undefined});
  const placed = parts
    .flatMap(({folder, record, shard: {positions}}) => {
      // A unit test has the place of the case before it, which ran it.
      let at = -1;
      return record.results.map(result => ({
        folder,
        result: withDriverPaths(result, record, first.record),
        position: positions[(result.partOf === undefined ? ++at : at) % positions.length] ?? 0,
      }));
    })
    .sort((a, b) => (a.result.repetition ?? 0) - (b.result.repetition ?? 0) || a.position - b.position);
  const results = placed.map(({folder, result}) => ({
    ...result,
    artifacts: copyArtifacts(folder, result, out),
  }));
  const times = parts.map(({record}) => Date.parse(record.startedAt));
  const every = (key: 'qemu' | 'accelerator'): string =>
    [...new Set(parts.map(({record}) => record[key]))].join(', ');
  const {shard: _, ...common} = first.record;
  const record: Results = {
    ...common,
    qemu: every('qemu'),
    accelerator: every('accelerator'),
    startedAt: new Date(Math.min(...times)).toISOString(),
    durationMs: Math.max(...parts.map(({record}) => record.durationMs)),
    results,
  };
  out.finish(record, {...options, coverage});
  const artifactsIn = (all: Result[]): number => all.flatMap(({artifacts}) => artifacts).length;
  return {record, missing: artifactsIn(placed.map(({result}) => result)) - artifactsIn(results)};
}

/** Shards may have had the same driver at different paths, and the merged record knows it by one. */
function withDriverPaths(result: Result, own: Results, merged: Results): Result {
  const paths = new Map(own.drivers?.map(({path}, index) => [path, merged.drivers?.[index]?.path]));
  const machines = result.machines.map(machine => {
    const drivers = driversOf(machine)?.map(each => ({...each, path: paths.get(each.path) ?? each.path}));
    return drivers ? {...(machine as object), drivers} : machine;
  });
  return {...result, machines};
}

function readPart(path: string): Part {
  const saved = readSavedResults(path);
  const {shard} = saved.record;
  if (shard !== undefined) return {...saved, shard};
  throw new InputError(`${saved.folder} is a whole run, not a shard; merge takes runs made with --shard`);
}

function checkAlike([first, ...others]: Part[], [what, read]: Shared): void {
  const other = first && others.find(part => read(part) !== read(first));
  if (first === undefined || other === undefined) return;
  const [one, two] = [first, other].map(part => `${part.folder} has ${read(part) ?? 'none'}`);
  throw new InputError(`The shards had different ${what}: ${one}, and ${two}. Run them all in the same way`);
}

function checkWhole(total: number, parts: Part[]): void {
  for (const [at, {folder, shard, record}] of parts.entries()) {
    const previous = parts[at - 1];
    if (previous?.shard.index === shard.index) {
      throw new InputError(
        `Shard ${shard.index}/${total} is given twice, as ${previous.folder} and ${folder}; keep one`,
      );
    }
    if (record.unfinished > 0) {
      throw new InputError(
        `Shard ${shard.index}/${total} in ${folder} was cut short, with ${record.unfinished} not run; run it again`,
      );
    }
  }
  const present = new Set(parts.map(({shard}) => shard.index));
  const absent = Array.from({length: total}, (_, at) => at + 1).filter(index => !present.has(index));
  if (absent.length > 0) {
    const names = absent.slice(0, 20).map(index => `${index}/${total}`);
    throw new InputError(`Missing: shard ${names.join(', ')}. Give the result folder of every shard`);
  }
}

function copyArtifacts(from: string, result: Result, out: OutFolder): string[] {
  if (result.artifacts.length === 0) return [];
  const folder = out.claim(nameOf(result));
  const copies = result.artifacts.flatMap(name => {
    const source = findArtifact(from, name);
    const target = join(folder, ...name.split('/').slice(1));
    if (source === undefined || target === folder || !isInside(folder, target)) return [];
    try {
      mkdirSync(dirname(target), {recursive: true});
      copyFileSync(source.path, target);
    } catch (error) {
      throw new HostError(
        `Cannot copy ${source.path} (${messageOf(error)}); make room, or give --out another folder`,
      );
    }
    return [target];
  });
  return out.release(folder, copies);
}
