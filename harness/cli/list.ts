import type {CommandModule} from 'yargs';
import {printable} from '../../reports/printable.ts';
import {type AffectedArguments, affectedOptions, readAffectedFlags} from './change-flags.ts';
import {readSelection, type SelectionArguments, selectionOptions} from './selection.ts';

export const listCommand: CommandModule<object, SelectionArguments & AffectedArguments> = {
  command: 'list [paths..]',
  describe: 'Check scenario files and print their ids, without starting QEMU',
  builder: yargs => selectionOptions(yargs).options(affectedOptions),
  async handler(argv): Promise<void> {
    const selection = await readSelection(argv);
    const {loadCases} = await import('../runner/load.ts');
    const {select} = await import('../runner/select.ts');
    const ids =
      (await readAffectedFlags(argv, selection)) ??
      select(await loadCases(selection.paths, selection.policies), selection).map(({id}) => id);
    process.stdout.write([...ids].map(id => `${printable(id)}\n`).join(''));
  },
};
