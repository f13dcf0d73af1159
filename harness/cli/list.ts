import type {CommandModule} from 'yargs';
import {printable} from '../../reports/printable.ts';
import {readSelection, type SelectionArguments, selectionOptions} from './selection.ts';

export const listCommand: CommandModule<object, SelectionArguments> = {
  command: 'list [paths..]',
  describe: 'Check scenario files and print their ids, without starting QEMU',
  builder: selectionOptions,
  async handler(argv): Promise<void> {
    const selection = await readSelection(argv);
    const {loadCases} = await import('../runner/load.ts');
    const {select} = await import('../runner/select.ts');
    const cases = select(await loadCases(selection.paths, selection.policies), selection);
    process.stdout.write(cases.map(({id}) => `${printable(id)}\n`).join(''));
  },
};
