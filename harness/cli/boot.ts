import {dirname, resolve} from 'node:path';
import type {CommandModule} from 'yargs';
import {printable} from '../../reports/printable.ts';
import {InputError} from '../base/errors.ts';
import {shellWord} from '../base/shell-word.ts';
import type {Feature} from '../machine/feature.ts';
import type {FeatureClass, Machine} from '../machine/machine.ts';
import type {BootOptions} from '../machine/options.ts';
import type {FirmwareFlags} from '../runner/bench.ts';
import {firmwareOptions, readFirmwareFlags} from './firmware-flags.ts';
import {exitOnSignals} from './signals.ts';
import {attachConsole, leaveKey} from './user-console.ts';

interface BootArguments extends FirmwareFlags {
  scenario: string | undefined;
  policy: string | undefined;
  gdb: boolean;
}

export const bootCommand: CommandModule<object, BootArguments> = {
  command: 'boot [scenario]',
  describe: 'Start a machine with its serial console on this terminal',
  builder: yargs =>
    yargs
      .positional('scenario', {
        type: 'string',
        describe: 'A YAML scenario, whose steps are not run',
        defaultDescription: 'a bare machine, to the shell',
      })
      .options({
        ...firmwareOptions,
        policy: {type: 'string', requiresArg: true, describe: 'connect-all, fast-boot or no-usb'},
        gdb: {type: 'boolean', default: false, describe: 'Wait for gdb before the first instruction'},
      }),
  handler: bootMachine,
};

function tell(text: string): void {
  process.stderr.write(`efirig: ${printable(text)}\n`);
}

async function bootMachine(argv: BootArguments): Promise<void> {
  exitOnSignals();
  const {prepareBench} = await import('../runner/bench.ts');
  const {socketPath, temporaryFolder} = await import('../host/temporary.ts');
  const {optionList} = await import('../qemu/parts.ts');
  const {Scope} = await import('../vm/scope.ts');
  const {firmware, drivers, ipxe, defaults} = await prepareBench(readFirmwareFlags(argv));
  const options = await readMachine(argv, ipxe);
  // A gdb stub has no authentication, so it gets a socket in our private folder and no TCP port.
  const stub = argv.gdb ? socketPath() : undefined;
  if (stub !== undefined) {
    const chardev = optionList('socket', {id: 'gdb', path: stub, server: true, wait: false});
    options.qemuArgs = [...(options.qemuArgs ?? []), '-chardev', chardev, '-gdb', 'chardev:gdb'];
    // The probe's calls, such as that of a driver's entry point, stand still at a breakpoint.
    options.timeout = '500h';
  }
  const baseDir = argv.scenario === undefined ? process.cwd() : dirname(resolve(argv.scenario));
  const scope = new Scope({baseDir, artifactsDir: temporaryFolder(), defaults, firmware, drivers, ipxe});
  const machine = await scope.prepare(options, stub === undefined ? undefined : await featuresUnderGdb());
  try {
    tell(
      `${firmware.path} is on the serial console.${process.stdin.isTTY ? ` ${leaveKey.name} leaves.` : ''}`,
    );
    if (stub !== undefined) await offerGdb(machine, stub);
    tell(await attend(machine, argv.gdb));
  } finally {
    // Not scope.close(), which would judge the guest: here the user does that.
    await machine.release();
  }
}

/** Stops the guest for gdb when the firmware's own drivers are loaded, and before the user's are. */
class StopForGdb implements Feature {
  #machine: Machine | undefined;

  constructor(machine: Machine) {
    this.#machine = machine;
  }

  async beforeConnecting(): Promise<void> {
    const machine = this.#machine;
    // Only once: by the next boot gdb may have detached, and nobody would continue the guest.
    this.#machine = undefined;
    await machine?.qmp.execute('stop');
  }
}

/** Without the one that traces a failed step, since that would stop and continue the guest behind gdb's back. */
async function featuresUnderGdb(): Promise<FeatureClass[]> {
  return [StopForGdb, ...(await import('../vm/features.ts')).standardFeatures];
}

async function offerGdb(machine: Machine, stub: string): Promise<void> {
  const {gdbFor, serveGdb} = await import('../debug/gdb.ts');
  const {subjectOf} = await import('../debug/tracing.ts');
  const script = await serveGdb(subjectOf(machine), stub);
  const {command, advice} = await gdbFor(machine.platform);
  tell(
    [
      "The guest is paused until gdb continues it. This runs it until the firmware's drivers are loaded, and loads symbols:",
      `  ${command} -x ${shellWord(script)}`,
      'This leaves it at the reset vector:',
      `  ${command} -ex ${shellWord(`target remote ${stub}`)}`,
      ...advice,
    ].join('\n'),
  );
}

async function readMachine(
  {scenario, policy}: BootArguments,
  ipxe: string | undefined,
): Promise<BootOptions> {
  const {oneOf, validate} = await import('../input/validate.ts');
  const {policies} = await import('../machine/options.ts');
  const {isYaml} = await import('../runner/discover.ts');
  if (Array.isArray(policy)) throw new InputError('--policy is given more than once; keep one');
  const chosen = policy === undefined ? {} : {policy: validate(oneOf(policies), policy, '--policy')};
  if (scenario === undefined) return chosen;
  if (!isYaml(scenario)) {
    throw new InputError(
      `"${scenario}" is not a .yaml or .yml file; describe the machine in one, or use "efirig run"`,
    );
  }
  const {loadYamlMachine} = await import('../runner/yaml/load.ts');
  return {...loadYamlMachine(scenario, ipxe), ...chosen};
}

/** Gives the user the console, and says how that ended. */
async function attend(machine: Machine, underGdb: boolean): Promise<string> {
  const {KilledByGdb} = await import('../qemu/process.ts');
  // Under gdb the prompt may be hours away, so nothing waits for it.
  const byLine = !process.stdin.isTTY && !underGdb && machine.spec.to === 'shell';
  const {left, detach} = attachConsole(machine, byLine);
  try {
    await Promise.all([left, underGdb || machine.qmp.execute('cont')]);
    return 'The machine is stopped.';
  } catch (error) {
    if (machine.poweredOff) return 'The guest turned the machine off.';
    if (underGdb && error instanceof KilledByGdb) return 'gdb stopped the machine.';
    throw error;
  } finally {
    detach();
  }
}
