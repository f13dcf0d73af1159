// efirig image build | ls | extract
import {statSync} from 'node:fs';
import type {CommandModule} from 'yargs';
import type {FatImage, FatImageOptions} from '../../images/disk-image.ts';
import {onHost, printableName, quote} from '../../images/image-error.ts';
import {formatSize} from '../../images/size.ts';
import {InputError} from '../base/errors.ts';
import {givenPath} from './given-path.ts';

interface BuildArguments extends Omit<FatImageOptions, 'files'> {
  dir: string;
  out: string;
}

interface ReadArguments {
  image: string;
  path: string | undefined;
}

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

const TEXT = {type: 'string', requiresArg: true} as const;
const OUT = {...TEXT, alias: 'o', demandOption: true} as const;

function choice<const Value>(choices: Value[]): {
  choices: Value[];
  requiresArg: true;
} {
  return {choices, requiresArg: true};
}

const buildCommand: CommandModule<object, BuildArguments> = {
  command: 'build <dir>',
  describe: 'Build a FAT disk image from a folder',
  builder: yargs =>
    yargs.positional('dir', {type: 'string', demandOption: true, describe: 'The folder to copy'}).options({
      out: {...OUT, describe: 'The image to write'},
      size: {
        ...TEXT,
        describe: 'The size of the disk, such as 64M',
        defaultDescription: 'the files and 16M to spare',
      },
      partition: {
        ...choice(['gpt', 'mbr', 'none']),
        describe: 'The partition table',
        defaultDescription: 'gpt',
      },
      label: {...TEXT, describe: 'The volume label, up to 11 characters'},
      fat: {...choice([12, 16, 32]), describe: 'The FAT type', defaultDescription: 'by size'},
      'sector-size': {...choice([512, 4096]), describe: 'Bytes in a sector', defaultDescription: '512'},
    }),
  async handler({dir, out, size, partition, label, fat, sectorSize}): Promise<void> {
    if (!onHost('read', dir, () => statSync(dir)).isDirectory()) {
      throw new InputError(`${quote(dir)} is not a folder. Name the folder that holds the image's files.`);
    }
    givenPath('--out', out);
    const {writeFatImage} = await import('../../images/disk-image.ts');
    const options = {files: {'/': {from: dir}}, size, partition, label, fat, sectorSize};
    const info = await untilSignal(signal => writeFatImage(options, out, process.cwd(), signal));
    const table = info.partition?.table.toUpperCase() ?? 'no partition table';
    process.stdout.write(`Wrote ${printableName(out)}: ${formatSize(info.size)}, ${table}, FAT${info.fat}\n`);
  },
};

/** Lets `work` clean up after Ctrl-C, and then dies of the signal as it would have. */
async function untilSignal<Result>(work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
  const controller = new AbortController();
  const abort = (name: NodeJS.Signals): void => controller.abort(name);
  for (const name of STOP_SIGNALS) process.on(name, abort);
  try {
    return await work(controller.signal);
  } finally {
    for (const name of STOP_SIGNALS) process.off(name, abort);
    if (controller.signal.aborted) process.kill(process.pid, controller.signal.reason);
  }
}

const lsCommand: CommandModule<object, ReadArguments> = {
  command: 'ls <image> [path]',
  describe: 'List the files in an image, with their sizes',
  builder: yargs =>
    yargs
      .positional('image', {type: 'string', demandOption: true, describe: 'A raw disk image'})
      .positional('path', {type: 'string', describe: 'List only this file or folder'}),
  async handler({image, path}): Promise<void> {
    const entries = await withImage(image, volume => volume.listRecursive(path));
    const width = entries.reduce((widest, {size}) => Math.max(widest, String(size).length), 0);
    const lines = entries.map(({type, size, path}) =>
      type === 'file'
        ? `${String(size).padStart(width)}  ${printableName(path)}\n`
        : `${'-'.padStart(width)}  ${printableName(path)}/\n`,
    );
    process.stdout.write(lines.join(''));
  },
};

const extractCommand: CommandModule<object, ReadArguments & {out: string}> = {
  command: 'extract <image> [path]',
  describe: 'Copy files out of an image',
  builder: yargs =>
    yargs
      .positional('image', {type: 'string', demandOption: true, describe: 'A raw disk image'})
      .positional('path', {type: 'string', describe: 'Copy only this file or folder'})
      .option('out', {...OUT, describe: 'The folder to copy into; nothing in it is overwritten'}),
  async handler({image, path = '', out}): Promise<void> {
    const {extractFiles} = await import('../../images/extract.ts');
    const entries = await withImage(image, volume => extractFiles(volume, path, out));
    const count = entries.filter(({type}) => type === 'file').length;
    process.stdout.write(`Extracted ${count} ${count === 1 ? 'file' : 'files'} to ${printableName(out)}\n`);
  },
};

async function withImage<Result>(path: string, use: (image: FatImage) => Result): Promise<Result> {
  const {readFatImage} = await import('../../images/disk-image.ts');
  using image = readFatImage(path);
  if (image.edk2Refusal) process.stderr.write(`efirig: warning: ${quote(path)}: ${image.edk2Refusal}\n`);
  return use(image);
}

export const imageCommand: CommandModule = {
  command: 'image',
  describe: 'Build, list and extract FAT disk images',
  builder: yargs =>
    yargs
      .command(buildCommand)
      .command(lsCommand)
      .command(extractCommand)
      .demandCommand(1, 'Name an image command: build, ls or extract'),
  // demandCommand() sees to it that a subcommand's handler runs instead.
  handler: () => {},
};
