import {realpathSync, statSync} from 'node:fs';
import type {CommandModule} from 'yargs';
import type {Results} from '../../reports/results.ts';
import {InputError, messageOf} from '../base/errors.ts';
import type {Replay} from '../patches/bundle/replay.ts';
import {type RunArguments, readRunFlags, runOptions} from './run-flags.ts';
import type {SelectionArguments} from './selection.ts';

interface ReplayArguments extends Omit<RunArguments, keyof SelectionArguments> {
  bundle: string;
  trust: boolean;
}

export const replayCommand: CommandModule<object, ReplayArguments> = {
  command: 'replay <bundle>',
  describe: 'Show what a failure bundle would run; with --trust, run it',
  builder: yargs =>
    yargs
      .positional('bundle', {type: 'string', demandOption: true, describe: 'What "efirig bundle" wrote'})
      .options({
        trust: {type: 'boolean', default: false, describe: "Run the bundle's code, with all your rights"},
        ...runOptions,
        firmware: {...runOptions.firmware, defaultDescription: "the bundle's, else the system's"},
        arch: {...runOptions.arch, defaultDescription: "that of --firmware, else the bundle's"},
        ipxe: {...runOptions.ipxe, defaultDescription: "the bundle's, else the system's"},
        out: {...runOptions.out, default: 'efirig-replay'},
      }),
  async handler(argv): Promise<void> {
    process.exitCode = await replay(argv);
  },
};

async function replay(argv: ReplayArguments): Promise<number> {
  const {BundleError} = await import('../../reports/bundle-manifest.ts');
  const {readBundle} = await import('../../reports/bundle-reader.ts');
  const {describeBundle, describeCode, oneLine} = await import('../../reports/bundle-text.ts');
  const {inert} = await import('../../reports/text.ts');
  const {differences, prepareReplay} = await import('../patches/bundle/replay.ts');
  const {temporaryFolder} = await import('../host/temporary.ts');
  const {shellWord} = await import('../base/shell-word.ts');
  const {Stopping} = await import('./stopping.ts');
  const print = (text: string): void => void process.stdout.write(inert(text));
  const given = await readRunFlags({...argv, paths: [], policy: [], tag: [], grep: undefined});
  if (!statSync(argv.bundle, {throwIfNoEntry: false})?.isFile()) {
    throw new InputError(`${argv.bundle} is no file; give the tar.gz that "efirig bundle" wrote`);
  }
  const stopping = new Stopping();
  const folder = argv.trust ? realpathSync(temporaryFolder()) : undefined;
  const bundle = await readBundle(argv.bundle, folder).catch((error: unknown) => {
    throw error instanceof BundleError ? new InputError(`${argv.bundle} ${oneLine(error.message)}`) : error;
  });
  print(describeBundle(bundle.manifest));
  // A bundle can be looked at on a machine that could not run it.
  const notes = await differences(bundle.manifest, given).catch((error: unknown) => {
    if (argv.trust) throw error;
    return [messageOf(error)];
  });
  print(notes.map(note => `Note: ${oneLine(note)}\n`).join(''));
  if (folder === undefined) {
    print(describeCode(bundle, shellWord(argv.bundle)));
    throw new InputError(
      'Nothing was run. A scenario, in YAML too, can do all that you can; if you trust this one, add --trust',
    );
  }

  const {runScenarios} = await import('../runner/run.ts');
  const {TerminalReport} = await import('../../reports/terminal.ts');
  const {statusOfRun} = await import('./run-status.ts');
  const again = ['efirig', ...process.argv.slice(2)].map(shellWord).join(' ');
  const {options, recorded} = await prepareReplay(bundle.manifest, folder, {...given, again});
  const report = new TerminalReport(process.stdout, given);
  print('\n');
  const record = await runScenarios(
    options,
    {
      begin(empty, progress) {
        stopping.handleSignals();
        report.begin(empty, progress);
      },
      result: result => report.result(result),
    },
    stopping.signal,
  ).finally(() => report.settle());
  print(`\n${verdictLines(record, recorded).map(oneLine).join('\n')}\n`);
  report.summary(record);
  if (!stopping.signal.aborted) return statusOfRun(record, given.strict);
  process.stderr.write(`efirig: ${inert(messageOf(stopping.signal.reason))}\n`);
  return stopping.status;
}

function verdictLines({results}: Results, recorded: Replay['recorded']): string[] {
  return results.map(({id, status}) => {
    const before = recorded.get(id)?.status;
    return status === before
      ? `As recorded: ${id} (${status})`
      : `Not as recorded: ${id} (${before} there, ${status} here)`;
  });
}
