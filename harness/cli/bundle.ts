import {closeSync, existsSync, openSync, readSync, statSync} from 'node:fs';
import {constants, gunzipSync} from 'node:zlib';
import type {CommandModule} from 'yargs';
import {InputError} from '../base/errors.ts';
import {givenPath} from './given-path.ts';
import {textOption} from './run-flags.ts';
import {readSelection} from './selection.ts';

interface BundleArguments {
  results: string;
  out: string;
  grep: string | undefined;
  include: string[] | undefined;
  'with-firmware': boolean;
  'allow-changed': boolean;
}

export const bundleCommand: CommandModule<object, BundleArguments> = {
  command: 'bundle [results]',
  describe: 'Pack the failures of a run, for "efirig replay" on another machine',
  builder: yargs =>
    yargs
      .positional('results', {type: 'string', default: 'efirig-results', describe: 'The folder of a run'})
      .options({
        out: {...textOption, alias: 'o', default: 'efirig-bundle.tar.gz', describe: 'The file to write'},
        grep: {...textOption, describe: 'The cases whose id or title matches, whatever their verdict'},
        'with-firmware': {type: 'boolean', default: false, describe: 'Put the firmware in too'},
        include: {
          ...textOption,
          array: true,
          nargs: 1,
          describe: 'Another file or folder to put in; repeat it for several',
        },
        'allow-changed': {
          type: 'boolean',
          default: false,
          describe: 'Take files that have changed since the run',
        },
      }),
  async handler(argv): Promise<void> {
    const {formatSize} = await import('../../images/size.ts');
    const {BundleError, bundleRoot} = await import('../../reports/bundle-manifest.ts');
    const {describeBundle} = await import('../../reports/bundle-text.ts');
    const {writeBundle} = await import('../../reports/bundle-writer.ts');
    const {inert} = await import('../../reports/text.ts');
    const {gather} = await import('../patches/bundle/gather.ts');
    const {readSavedResults} = await import('../runner/saved-results.ts');
    const {shellWord} = await import('../base/shell-word.ts');
    const output = givenPath('--out', argv.out);
    if (existsSync(output) && !firstNameIn(output).startsWith(`${bundleRoot}/`)) {
      throw new InputError(`${output} exists and is no bundle; move it, or give --out another name`);
    }
    const {grep} = await readSelection({paths: [], policy: [], tag: [], grep: argv.grep});
    const {folder, record} = readSavedResults(givenPath('The result folder', argv.results));
    const content = await gather(folder, record, {
      grep,
      withFirmware: argv['with-firmware'],
      include: (argv.include ?? []).map(path => givenPath('--include', path)),
      allowChanged: argv['allow-changed'],
    });
    const manifest = await writeBundle(output, content).catch((error: unknown) => {
      throw error instanceof BundleError ? new InputError(`${output} ${error.message}`) : error;
    });
    const size = formatSize(statSync(output).size);
    const ending = `Wrote ${output} (${size}). Run it with: efirig replay ${shellWord(output)}`;
    process.stdout.write(inert(`${describeBundle(manifest)}\n${ending}\n`));
  },
};

/** A tar.gz starts with the name of its first entry. Any other file gives nothing. */
function firstNameIn(path: string): string {
  if (!statSync(path).isFile()) return '';
  const start = Buffer.alloc(1024);
  const descriptor = openSync(path, 'r');
  try {
    const bytes = start.subarray(0, readSync(descriptor, start));
    return gunzipSync(bytes, {finishFlush: constants.Z_SYNC_FLUSH}).toString('latin1', 0, 100);
  } catch {
    return '';
  } finally {
    closeSync(descriptor);
  }
}
