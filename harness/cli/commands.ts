import {createRequire} from 'node:module';
import {join} from 'node:path';
import yargs from 'yargs';
import {hideBin} from 'yargs/helpers';
import {InputError} from '../base/errors.ts';
import {packageRoot} from '../host/package-root.ts';
import {bisectCommand} from './bisect.ts';
import {bootCommand} from './boot.ts';
import {bundleCommand} from './bundle.ts';
import {checkCommand} from './check.ts';
import {compareCommand} from './compare.ts';
import {completionCommand} from './completion.ts';
import {coverageCommand} from './coverage.ts';
import {doctorCommand} from './doctor.ts';
import {execCommand} from './exec.ts';
import {splitCommandLine} from './exec-line.ts';
import {gatherDrivers} from './firmware-flags.ts';
import {imageCommand} from './image.ts';
import {initCommand} from './init.ts';
import {listCommand} from './list.ts';
import {mergeCommand} from './merge.ts';
import {oracleCommand} from './oracle.ts';
import {policyCommand} from './policy.ts';
import {replayCommand} from './replay.ts';
import {runCommand} from './run.ts';
import {seriesCommand} from './series.ts';
import {varsCommand} from './vars.ts';

function version(): string {
  return (createRequire(import.meta.url)(join(packageRoot, 'package.json')) as {version: string}).version;
}

// yargs turns a repeated flag into an array, whatever its declared type.
function refuseRepeats(argv: Record<string, unknown>, parser?: {getOptions(): {array: string[]}}): void {
  const lists = new Set(['_', ...(parser?.getOptions().array ?? [])]);
  const isRepeated = ([name, value]: [string, unknown]): boolean =>
    Array.isArray(value) && !lists.has(name) && /^[a-z-]{2,}$/.test(name);
  const [flag] = Object.entries(argv).find(isRepeated) ?? [];
  if (flag !== undefined) throw new InputError(`--${flag} is given more than once; keep one`);
}

// yargs drops these from a list of paths, and with no path left the whole suite would run.
function refuseDashes(argv: Record<string, unknown>, words: string[]): void {
  const {_, '--': afterDashes, ...named} = argv;
  if (afterDashes !== undefined)
    throw new InputError(
      'Nothing may follow "--"; leave it out, and put ./ before a name that starts with "-"',
    );
  if (words.includes('-') && !Object.values(named).flat().includes('-'))
    throw new InputError(
      '"-" is not a file, and efirig does not read standard input; save it, and name the file',
    );
}

/** Runs the command that `process.argv` names. */
export async function runCommandLine(): Promise<void> {
  const {own} = splitCommandLine(hideBin(process.argv));
  await yargs(own)
    .scriptName('efirig')
    .usage('$0 <command>\n\nTest UEFI firmware in QEMU.')
    .locale('en')
    .parserConfiguration({'dot-notation': false, 'parse-positional-numbers': false})
    .command(runCommand)
    .command(execCommand)
    .command(checkCommand)
    .command(listCommand)
    .command(doctorCommand)
    .command(initCommand)
    .command(bootCommand)
    .command(imageCommand)
    .command(varsCommand)
    .command(policyCommand)
    .command(oracleCommand)
    .command(coverageCommand)
    .command(compareCommand)
    .command(mergeCommand)
    .command(seriesCommand)
    .command(bisectCommand)
    .command(bundleCommand)
    .command(replayCommand)
    .command(completionCommand)
    .demandCommand(1, 'Name a command')
    .recommendCommands()
    .strict()
    .middleware(argv => refuseDashes(argv, own), true)
    .middleware(refuseRepeats, true)
    .middleware(argv => gatherDrivers(argv as object))
    .version(version())
    .alias('help', 'h')
    .wrap(Math.min(110, process.stdout.columns || 110))
    .exitProcess(false)
    .fail((message, error) => {
      if (error && error.name !== 'YError') throw error;
      throw new InputError(`${(message ?? error.message).replace(/\.?$/, '')} (see "efirig --help")`);
    })
    .parseAsync();
}
