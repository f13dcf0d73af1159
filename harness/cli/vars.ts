import type {CommandModule} from 'yargs';
import {ImageError} from '../../images/image-error.ts';
import {printable} from '../../reports/printable.ts';
import {InputError} from '../base/errors.ts';
import {type Architecture, architectures} from '../platform/platform.ts';
import {firmwareOptions} from './firmware-flags.ts';

interface VarsArguments {
  file: string | undefined;
  arch: Architecture | undefined;
  all: boolean;
  json: boolean;
}

export const varsCommand: CommandModule<object, VarsArguments> = {
  command: 'vars [file]',
  describe: 'List a variable store, in the manner of efibootmgr -v',
  builder: yargs =>
    yargs
      .positional('file', {
        type: 'string',
        describe: 'A store such as OVMF_VARS.fd or AAVMF_VARS.fd, or a joined OVMF.fd',
        defaultDescription: "the system's",
      })
      .options({
        arch: {
          ...firmwareOptions.arch,
          describe: 'Without a file: the processor whose system store to list',
          defaultDescription: architectures[0],
        },
        all: {type: 'boolean', default: false, describe: 'Every other variable too'},
        json: {
          type: 'boolean',
          default: false,
          describe: 'Every variable as JSON, with its data in hexadecimal',
        },
      }),
  async handler({file, arch, all, json}): Promise<void> {
    const [{Nvram}, {listing}, {findFirmware}, {platformOfStore, readFlashBytes, storeIn}] =
      await Promise.all([
        import('../nvram/nvram.ts'),
        import('../nvram/listing.ts'),
        import('../platform/firmware.ts'),
        import('../platform/flash-file.ts'),
      ]);
    const bytes = file === undefined ? (await findFirmware({arch})).vars : await readFlashBytes(file);
    const platform = platformOfStore(bytes);
    try {
      const nvram = new Nvram((platform && storeIn(bytes, platform)) ?? bytes);
      const variables = nvram.variables.map(each => ({...each, data: each.data.toString('hex')}));
      process.stdout.write(
        json ? `${JSON.stringify(variables, undefined, 2)}\n` : printable(listing(nvram, all)),
      );
    } catch (error) {
      throw error instanceof ImageError ? new InputError(`${file}: ${error.message}`) : error;
    }
  },
};
