// The cases of `efirig check`, which a YAML machine and the drivers to check make up between them.
import {basename} from 'node:path';
import {checkFailedAllocations, type Trial} from '../checks/driver/failed-allocations.ts';
import {checkLeaks} from '../checks/driver/leaks.ts';
import {checkStops, checkUnplugging} from '../checks/driver/stops.ts';
import type {Subject} from '../checks/driver/subject.ts';
import type {Setting} from '../checks/driver/test-bed.ts';
import {checkUnloading} from '../checks/driver/unloads.ts';
import {defaultOptions} from '../machine/options.ts';
import {Scope} from '../vm/scope.ts';
import type {Vm} from '../vm/vm.ts';
import {commandFor, literal, type VerdictFlags} from './again.ts';
import type {Declaration} from './declaration.ts';
import {loadYamlMachineAndSteps} from './yaml/load.ts';

/** A sweep of a large driver in a DEBUG build has hundreds of trials, and boots again after each ASSERT. */
const sweepTimeout = '60m';

export function checkDeclarations(file: string, flags: VerdictFlags): Declaration[] {
  const {driver = [], check: {modules = [], fail} = {}} = flags;
  // Whether there is an iPXE is decided when a case runs; until then any existing program will do.
  const {machine} = loadYamlMachineAndSteps(file, () => file);
  const hasUsb = machine.devices?.some(({definition}) => definition.bus === 'usb');
  const timeout = machine.timeout ?? flags.timeout;
  const only = fail === undefined ? undefined : trialOf(fail);
  const subjects: Subject[] = [
    ...driver.map((path, driverIndex) => ({name: basename(path), driverIndex})),
    ...modules.map(name => ({name})),
  ];

  return subjects.flatMap(subject => {
    const declare = (
      what: string,
      check: (setting: Setting) => Promise<void>,
      limit = timeout,
    ): Declaration => ({
      title: `${subject.name}: ${what}`,
      options: {timeout: limit},
      file,
      line: 1,
      run: (rig, reach) =>
        check({
          scope: Scope.current as Scope,
          subject,
          notes: [],
          describe() {
            const {machine, steps} = loadYamlMachineAndSteps(file, () => rig.ipxe);
            const actions = steps.map(({line, action}) => async (vm: Vm) => {
              reach(line);
              await action(vm);
              reach(1);
            });
            return {machine: {...machine, timeout: timeout ?? defaultOptions.timeout}, steps: actions};
          },
        }),
    });
    const again = ({nth, isLasting}: Trial): string => {
      const grep = subjects.length > 1 ? `> ${literal(subject.name)}:` : undefined;
      return commandFor(file, {...flags, check: {modules, fail: `${nth}${isLasting ? '+' : ''}`}}, grep);
    };
    const sweep = declare(
      'failed allocations',
      setting => checkFailedAllocations(setting, {only, commandFor: again}),
      timeout ?? sweepTimeout,
    );
    if (only !== undefined) return [sweep];
    return [
      // First, since it takes longest.
      sweep,
      declare('leaks', checkLeaks),
      declare('stops', checkStops),
      ...(hasUsb ? [declare('stops after an unplug', checkUnplugging)] : []),
      declare('unloads', checkUnloading),
    ];
  });
}

/** From `--fail`'s `7` or `7+`. */
function trialOf(text: string): Trial {
  return {nth: Number.parseInt(text, 10), isLasting: text.endsWith('+')};
}
