import {resolve} from 'node:path';
import {InputError} from '../../base/errors.ts';
import type {BootOptions} from '../../machine/options.ts';
import {kindOfIpxe} from '../../platform/ipxe-files.ts';
import {bootDefaults, variantsOf} from '../cases.ts';
import type {Declaration} from '../declaration.ts';
import {isYaml} from '../discover.ts';
import {shown} from '../location.ts';
import {type Plan, readPlan} from './plan.ts';
import {readDocuments, type YamlSource} from './source.ts';

/** A scenario for each document of a YAML file, checked as far as can be without a machine. */
export function loadYaml(file: string): Declaration[] {
  return documentsOf(file).map(source => {
    // Whether there is an iPXE is decided when the scenario runs; until then any existing file will do.
    const {name, options, machine, steps} = readPlan(source, () => file);
    if (name === undefined) throw source.refusal([], 'a scenario needs a name; add "name: what it shows"');
    if (steps.length === 0) {
      throw source.refusal(
        ['steps'],
        'with no step nothing is checked; add one, such as "- expect: Welcome"',
      );
    }
    return {
      title: name,
      options,
      drivers: machine.drivers,
      file,
      line: source.lineOf([]),
      async run(rig, reach): Promise<void> {
        const {machine, steps} = readPlan(source, () => rig.ipxe);
        reach(source.lineOf(['boot']));
        const vm = await rig.boot(machine);
        for (const {line, action} of steps) {
          reach(line);
          await action(vm);
        }
      },
    };
  });
}

/** The machine of a file's first document, in its first variant. It needs neither a name nor steps. */
export function loadYamlMachine(path: string, ipxe: string | undefined): BootOptions {
  return loadYamlMachineAndSteps(path, ipxe).machine;
}

/** The same, with the steps that the document has, if any. Each call makes new devices, which its steps refer to. */
export function loadYamlMachineAndSteps(
  path: string,
  ipxe: string | undefined | (() => string),
): {machine: BootOptions; steps: Plan['steps']} {
  const file = resolve(path);
  if (!isYaml(file))
    throw new InputError(`"${path}" is not a .yaml or .yml file; describe the machine in one`);
  const [source] = documentsOf(file);
  const {options, machine, steps} = readPlan(source, () => {
    if (typeof ipxe === 'function') return ipxe();
    if (ipxe !== undefined && kindOfIpxe(ipxe) !== 'rom') return ipxe;
    throw new InputError(`${shown(file)} needs ipxe.efi: install the ipxe package, or give --ipxe FILE`);
  });
  const [first] = variantsOf(options, []);
  return {machine: {...bootDefaults(options, first?.variant ?? {}), ...machine}, steps};
}

function documentsOf(file: string): [YamlSource, ...YamlSource[]] {
  const [first, ...rest] = readDocuments(file);
  if (first === undefined)
    throw new InputError(`${shown(file)}:1: the file is empty; "efirig init" writes an example`);
  return [first, ...rest];
}
