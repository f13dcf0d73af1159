// `vm.ipxe`: the command line, and files that reach it through the probe.

import {readFile} from 'node:fs/promises';
import {z} from 'zod';
import type {FileContent} from '../../images/file-tree.ts';
import {FirmwareFailure, InputError, messageOf, Skip} from '../base/errors.ts';
import type {RunStep} from '../host/steps.ts';
import {contentSchema} from '../input/files.ts';
import {inputPath} from '../input/host-files.ts';
import {validate} from '../input/validate.ts';
import type {Machine} from '../machine/machine.ts';
import type {Uefi} from '../uefi/uefi.ts';
import {type IpxeCommands, IpxeConsole, type IpxeOptions, ipxeOptionsSchema} from './commands.ts';
import type {IpxePrompt} from './prompt.ts';
import {withFile} from './volume.ts';

export interface Ipxe extends IpxeCommands {
  /** Makes an image of this name in iPXE, as `imgfetch` would. It needs no disk and no network. */
  load(name: string, content: FileContent): Promise<void>;
  /** Runs a script, checks how it ended, and gives its output. `#!ipxe` may be left out. */
  script(text: string, options?: IpxeOptions): Promise<string>;
}

const nameSchema = z.string().regex(/^\w[\w.-]{0,63}$/, 'expected a plain file name, such as probe.efi');

const scriptName = 'efirig.ipxe';

export function createIpxe(machine: Machine, prompt: IpxePrompt, uefi: Uefi | undefined): Ipxe {
  const step: RunStep = (title, action, options) => {
    if (prompt.isIdle) machine.health.gotInput();
    return machine.wait(title, action, options);
  };
  const commands = new IpxeConsole(machine.serial, prompt, step, line => machine.noteInput(line));

  const bytesOf = async (content: FileContent): Promise<Buffer> => {
    if (typeof content === 'string' || content instanceof Uint8Array) return Buffer.from(content);
    return readFile(inputPath(machine.workspace.baseDir, content.from)).catch((error: unknown) => {
      throw new InputError(`ipxe.load(): ${messageOf(error)}`);
    });
  };

  const load = async (name: string, content: FileContent): Promise<void> => {
    validate(nameSchema, name, 'ipxe.load()');
    validate(contentSchema, content, 'ipxe.load()');
    if (uefi === undefined || machine.control === undefined)
      throw new InputError('ipxe.load() and ipxe.script() need the probe; remove "probe: false".');
    const bytes = await bytesOf(content);
    await commands.prompt();
    let output = '';
    await withFile({uefi, guest: machine.control.guest}, name, bytes, async uri => {
      output = await commands.run(`imgfetch ${uri}`, {status: 'any'});
    });
    if (commands.lastError === 0) return;
    if (output.includes('Operation not supported'))
      throw new Skip('This iPXE has no file: URIs: give --ipxe with a build that has DOWNLOAD_PROTO_FILE');
    throw new FirmwareFailure(`iPXE could not load ${name}:\n  ${output}`);
  };

  return Object.assign(commands, {
    load,
    async script(text: string, options: IpxeOptions = {}): Promise<string> {
      validate(z.string(), text, 'ipxe.script()');
      validate(ipxeOptionsSchema, options, 'ipxe.script()');
      await load(scriptName, text.startsWith('#!ipxe') ? text : `#!ipxe\n${text}`);
      return commands.run(`imgexec --autofree ${scriptName}`, options);
    },
  });
}
