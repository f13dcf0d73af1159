// Runs applications on a machine.
import {once} from 'node:events';
import {z} from 'zod';
import {type Duration, durationSchema} from '../base/duration.ts';
import {FirmwareFailure, InputError} from '../base/errors.ts';
import {describeOutput} from '../console/pattern.ts';
import {shellStatusSchema} from '../console/shell.ts';
import {keys, validate} from '../input/validate.ts';
import type {Machine} from '../machine/machine.ts';
import {forShell} from '../machine/targets.ts';
import {ProbeGone} from '../uefi/probe/frame.ts';
import {errorBit, type Status, statusCode} from '../uefi/status.ts';
import {type Application, readApplication} from './application.ts';
import {argumentsSchema} from './command-line.ts';
import {CommandInShell, type ShellContext} from './in-shell.ts';
import {type Exit, type Launch, loadApplication} from './launch.ts';
import {reportHeading} from './unit-test-report.ts';

export interface ExecOptions {
  /** They reach the application as they are. */
  args?: readonly string[] | undefined;
  /** What it must return. The default is `EFI_SUCCESS`. */
  status?: Status | 'any' | undefined;
  timeout?: Duration | undefined;
}

export const execShape = {args: argumentsSchema.optional(), status: shellStatusSchema.optional()};
const optionsSchema = keys({...execShape, timeout: durationSchema.optional()});
const applicationSchema = z.union(
  [z.string().min(1), z.instanceof(Uint8Array)],
  'expected the path of an application, or its bytes',
);

interface RunOptions extends ExecOptions, Pick<Launch, 'home'> {
  /** Gets the console's text as it comes. A failure's message then does not repeat it. */
  onOutput?(text: string): void;
}

const byMachine = new WeakMap<Machine, Applications>();

export function applicationsOf(machine: Machine): Applications {
  const applications = byMachine.get(machine) ?? new Applications(machine);
  byMachine.set(machine, applications);
  return applications;
}

class Applications {
  /** The host's paths of those that were run, beside which their symbols may be. */
  readonly paths = new Set<string>();
  readonly #machine: Machine;
  readonly #command: CommandInShell;
  #isRunning = false;

  constructor(machine: Machine) {
    this.#machine = machine;
    this.#command = new CommandInShell(machine);
  }

  /** `vm.exec()`. */
  async exec(given: string | Uint8Array, options: ExecOptions = {}): Promise<string> {
    validate(applicationSchema, given, 'exec()');
    validate(optionsSchema, options, 'exec()');
    const {workspace, platform} = this.#machine;
    const title = `running ${typeof given === 'string' ? given : 'an application'}`;
    return this.#step(title, () => readApplication(given, workspace.baseDir, platform), options);
  }

  run(application: Application, options: RunOptions): Promise<string> {
    return this.#step(`running ${application.name}`, async () => application, options);
  }

  async #step(title: string, read: () => Promise<Application>, options: RunOptions): Promise<string> {
    if (this.#isRunning) throw new InputError('An application is running; put "await" before exec().');
    const action = async (signal: AbortSignal): Promise<string> => {
      const application = await read();
      const {exit, output, debugOutput} = await this.#execute(application, options, signal);
      const fault =
        wrongStatus(exit, options.status) ?? missingReport(application, output + debugOutput, exit);
      if (fault === undefined) return output.replace(/\n$/, '');
      const shown = options.onOutput ? '' : ` ${describeOutput(output.trimEnd())}`;
      throw new FirmwareFailure(`${application.name} ${fault}.${shown}`);
    };
    this.#isRunning = true;
    return forShell(this.#machine)(title, action, {timeout: options.timeout}).finally(() => {
      this.#isRunning = false;
    });
  }

  async #execute(
    application: Application,
    {args = [], home, onOutput}: RunOptions,
    signal: AbortSignal,
  ): Promise<{exit: Exit; output: string; debugOutput: string}> {
    const machine = this.#machine;
    const {control, serial, debug} = machine;
    if (control === undefined) throw new InputError('exec() needs the probe; remove "probe: false".');
    if (control.station === 'early')
      throw new InputError('There is no console yet; boot to "shell" or "probe".');
    if (application.path !== undefined) this.paths.add(application.path);
    const {guest} = control;

    const forward = (_: Buffer, text: string): void => onOutput?.(text);
    const stopForwarding = (): void => {
      machine.catchUp();
      serial.off('data', forward);
    };
    signal.addEventListener('abort', stopForwarding);
    const launch = async (context?: ShellContext) => {
      const start = await loadApplication(guest, application, {args, home}, context);
      machine.catchUp();
      const [serialStart, debugStart] = [serial.length, debug.length];
      serial.on('data', forward);
      const exit = await start().finally(stopForwarding);
      const output = serial.since(serialStart);
      serial.consume(serial.unread.length);
      return {exit, output, debugOutput: debug.since(debugStart)};
    };

    let isTurningOff = false;
    const stopListening = machine.qmp.on('SHUTDOWN', () => {
      isTurningOff = true;
    });
    signal.addEventListener('abort', stopListening);
    try {
      if (control.station !== undefined) return await guest.quietly(launch);
      await machine.prompt.idle(signal);
      if (!control.hasStarted)
        throw new InputError('This firmware runs no option ROM, so the probe cannot load the application.');
      return await guest.quietly(() => this.#command.run(guest, launch, signal));
    } catch (error) {
      if (!(error instanceof ProbeGone)) throw error;
      // Otherwise the failure would be examined on a QEMU that is exiting.
      const {life} = machine.health;
      if (isTurningOff && !life.aborted) await once(life, 'abort');
      throw new FirmwareFailure(`${application.name} did not return, so it left no status. ${error.message}`);
    }
  }
}

function wrongStatus({status, exitData}: Exit, wanted: Status | 'any' = 'EFI_SUCCESS'): string | undefined {
  const code = statusCode(status) ?? 0n;
  if (wanted === 'any' || statusCode(wanted) === code) return undefined;
  // A shell application's "return 1" has the name of a warning.
  const number = code > 0n && code < errorBit && !status.startsWith('0x') ? ` (${code})` : '';
  const text = exitData ? ` with the text ${JSON.stringify(exitData)}` : '';
  return `returned ${status}${number}${text}, not ${wanted}`;
}

/** The framework returns EFI_SUCCESS whatever its tests did, so without the report nothing is known. */
function missingReport({bytes}: Application, printed: string, {status}: Exit): string | undefined {
  if (status !== 'EFI_SUCCESS' || !bytes.includes(reportHeading) || printed.includes(reportHeading))
    return undefined;
  return 'is made with UnitTestFrameworkPkg, but printed no report, so nobody knows whether its tests passed. Build it with UnitTestResultReportLibConOut';
}
