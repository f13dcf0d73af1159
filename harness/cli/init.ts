import {lstatSync, mkdirSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import type {CommandModule} from 'yargs';
import {printable} from '../../reports/printable.ts';
import {InputError, messageOf} from '../base/errors.ts';
import {shellWord} from '../base/shell-word.ts';
import {schemaCommentFor, tsconfigFor} from './editor-files.ts';

const filesFor = (dir: string): Record<string, string> => ({
  'usb-stick.ts': String.raw`import assert from 'node:assert/strict';
import {fatDisk, scenario, usbStorage} from 'efirig';

// An array in the options makes one variant of each value.
scenario('the shell reads a USB stick', {usbController: ['xhci', 'ehci']}, async rig => {
  const disk = fatDisk({label: 'STICK', files: {'hello.txt': 'Hello from the host'}});
  const vm = await rig.boot({to: 'shell', devices: [usbStorage({disk})]});
  const volume = await vm.shell.volume('STICK');
  assert.match(await vm.shell.run('type ' + volume + '\\hello.txt'), /Hello from the host/);
});
`,
  'shell.yaml': `${schemaCommentFor(dir)}name: the shell reports its UEFI version
boot: shell
timeout: 2m
steps:
  - shell: ver
    expect: {regex: 'UEFI v2\\.\\d+'}
`,
  'tsconfig.json': tsconfigFor(dir),
});

export const initCommand: CommandModule<object, {dir: string}> = {
  command: 'init [dir]',
  describe: 'Write an example scenario in TypeScript and one in YAML, and a tsconfig.json for your editor',
  builder: yargs =>
    yargs.positional('dir', {type: 'string', default: 'scenarios', describe: 'Where to put them'}),
  handler({dir}): void {
    const lines: string[] = [];
    try {
      mkdirSync(dir, {recursive: true});
      for (const [name, content] of Object.entries(filesFor(dir))) {
        const path = join(dir, name);
        const exists = lstatSync(path, {throwIfNoEntry: false}) !== undefined;
        if (!exists) writeFileSync(path, content, {flag: 'wx'});
        lines.push(exists ? `Kept ${path}, which already exists` : `Wrote ${path}`);
      }
    } catch (error) {
      throw new InputError(`The examples cannot go to ${dir} (${messageOf(error)}); name a writable folder`);
    }
    lines.push(`Next: efirig run${dir === 'scenarios' ? '' : ` ${shellWord(dir)}`}`);
    process.stdout.write(printable(`${lines.join('\n')}\n`));
  },
};
