import {join} from 'node:path';
import type {CommandModule} from 'yargs';
import {messageLine, printable} from '../../reports/printable.ts';
import {InputError, messageOf} from '../base/errors.ts';
import type {CompareOptions} from '../patches/compare/compare.ts';
import type {SideName, Subject} from '../patches/compare/side.ts';
import type {RunOptions} from '../runner/run.ts';
import {type ChangeArguments, changeOptions, readChangeFlags} from './change-flags.ts';
import {givenPath} from './given-path.ts';
import {positive, type RunArguments, readRunFlags, runOptions, textOption} from './run-flags.ts';
import {selectionOptions} from './selection.ts';
import {Stopping} from './stopping.ts';
import {typedCommand} from './typed-command.ts';

type Arguments = RunArguments &
  ChangeArguments &
  Record<SideName, string[]> &
  Record<`${SideName}-vars` | 'reruns', string | undefined>;

// nargs, so that a path after the flag is not taken for another value.
const side = {...textOption, array: true, nargs: 1, demandOption: true} as const;

export const compareCommand: CommandModule<object, Arguments> = {
  command: 'compare [paths..]',
  describe: 'Run scenarios before and after a change, and list what it broke and fixed',
  builder: yargs =>
    selectionOptions(yargs).options({
      base: {
        ...side,
        describe: 'Firmware, an iPXE build, a driver, "none", or saved results; repeat it for several',
      },
      head: {...side, describe: 'The same, after the change'},
      'base-vars': {...textOption, describe: "The base's variable store"},
      'head-vars': {...textOption, describe: "The head's variable store"},
      reruns: {
        ...textOption,
        describe: 'Run a changed verdict this many more times',
        defaultDescription: '1',
      },
      ...changeOptions,
      ...runOptions,
      coverage: {
        ...runOptions.coverage,
        describe: 'Say which changed lines ran on the head; it needs symbols',
      },
      strict: {...runOptions.strict, describe: 'Exit 1 on a flaky scenario or a new quirk too'},
      out: {...runOptions.out, default: 'efirig-comparison'},
    }),
  async handler(argv): Promise<void> {
    const options = await readRunFlags(argv);
    const base = await readSubject('base', argv, options);
    const head = await readSubject('head', argv, options);
    const {paths, grep, tags, policies} = options;
    if ('saved' in base && 'saved' in head && (grep || paths.length + tags.length + policies.length > 0)) {
      throw new InputError('Saved results are compared whole; leave out paths, --grep, --tag and --policy');
    }
    const reruns = positive('--reruns', argv.reruns) ?? 1;
    const choice = readChangeFlags(argv);
    if (choice === undefined && argv.repo !== undefined)
      throw new InputError('Say what has changed in --repo: --range OLD..NEW, or --patch FILE');
    const change = choice && (await (await import('../patches/coverage/given-change.ts')).readChange(choice));
    process.exitCode = await run({base, head, options, reruns, change, command: typedCommand()});
  },
};

async function readSubject(name: SideName, argv: Arguments, shared: RunOptions): Promise<Subject> {
  const {namesResults, readSavedResults} = await import('../runner/saved-results.ts');
  const {flagsFor, kindOfBinary} = await import('../runner/binaries.ts');
  const paths = argv[name].map(path => givenPath(`--${name}`, path)).filter(path => path !== 'none');
  const vars = givenPath(`--${name}-vars`, argv[`${name}-vars`]);
  const saved = paths.find(namesResults);
  if (saved === undefined) {
    const store = vars ?? shared.vars;
    const binaries = await Promise.all(
      paths.map(async path => ({path, kind: await kindOfBinary(path, {vars: store, arch: shared.arch})})),
    );
    return {flags: {...flagsFor(binaries, shared, `--${name}`), vars: store}};
  }
  if (paths.length === 1 && vars === undefined) return {saved: readSavedResults(saved)};
  throw new InputError(`${saved} holds saved results, so nothing else can be given for the ${name}`);
}

async function run(given: Omit<CompareOptions, 'listen' | 'signal'>): Promise<number> {
  const {compare} = await import('../patches/compare/compare.ts');
  const {comparisonText, changeCounts, pullRequestText} = await import('../../reports/comparison-text.ts');
  const {startedOnNoDevice} = await import('../../reports/driver-starts.ts');
  const {StatusLine} = await import('../../reports/status-line.ts');
  const {appendStepSummary} = await import('../../reports/github.ts');
  const {out, strict} = given.options;
  const stopping = new Stopping();
  const {signal} = stopping;
  const line = new StatusLine(process.stderr);
  const listen: CompareOptions['listen'] = activity => ({
    begin({unfinished}, progress) {
      stopping.handleSignals();
      if (unfinished > 0) line.print(`Running ${unfinished} on the ${activity}\n`);
      line.follow(progress);
    },
    result() {},
  });
  try {
    const comparison = await compare({...given, listen, signal}).finally(() => line.settle());
    appendStepSummary(pullRequestText(comparison), process.stdout);
    const where = `In ${join(out, '/')}: report.html, summary.txt for a cover letter, summary.md for a pull request`;
    process.stdout.write(`${comparisonText(comparison)}${printable(where)}\n${changeCounts(comparison)}\n`);
    const {entries, untestedDrivers, coverageProblem} = comparison;
    if (entries.some(({change}) => change === 'regressed' || (strict && change === 'flaky'))) return 1;
    const broken = entries.find(({change}) => change === 'error');
    if (broken) throw new InputError(`"${broken.id}" could not be run: ${messageLine(broken)}`);
    if (untestedDrivers !== undefined)
      throw new InputError(
        `${startedOnNoDevice(untestedDrivers)}; choose scenarios with a device that it drives`,
      );
    if (coverageProblem !== undefined) throw new InputError(coverageProblem);
    return 0;
  } catch (error) {
    if (!signal.aborted) throw error;
    process.stderr.write(`efirig: ${printable(messageOf(signal.reason))}\n`);
    return stopping.status;
  }
}
