// What a scenario can do with a running machine.

import {once} from 'node:events';
import {applicationsOf, type ExecOptions} from '../applications/applications.ts';
import {createSoundOutput, type SoundOutput} from '../audio/sound-output.ts';
import {type Duration, durationSchema} from '../base/duration.ts';
import {InputError} from '../base/errors.ts';
import {type Shell, UefiShell} from '../console/shell.ts';
import {PortLog, type SerialConsole, SerialPort, type TextLog} from '../console/text-log.ts';
import {type Device, deviceSchema} from '../devices/device.ts';
import {createKeyboard, type Keyboard} from '../devices/keyboard.ts';
import {keys, oneOf, validate} from '../input/validate.ts';
import {createIpxe, type Ipxe} from '../ipxe/ipxe.ts';
import {IpxePrompt} from '../ipxe/prompt.ts';
import type {Machine} from '../machine/machine.ts';
import {type BootTarget, bootTargets} from '../machine/options.ts';
import {type ResetCause, resetCauses} from '../machine/resets.ts';
import {forShell} from '../machine/targets.ts';
import {Nvram} from '../nvram/nvram.ts';
import type {Qmp, QmpEventData} from '../qemu/qmp.ts';
import {createScreen, type Screen} from '../screen/screen.ts';
import {createUefi, type Uefi} from '../uefi/uefi.ts';
import {reset} from './reset.ts';
import {shellSucceeded} from './shell-status.ts';
import {createWaitFor, type WaitFor} from './wait-for.ts';

const logIsOnConsole =
  'Without the probe, and after ExitBootServices(), this board has its debug log on the serial console; look for the text there.';

export interface Vm {
  readonly serial: SerialConsole;
  /** The log that a DEBUG build of the firmware writes. */
  readonly debug: TextLog;
  /** The serial console as a terminal shows it, with its menus; and the display. */
  readonly screen: Screen;
  readonly shell: Shell;
  readonly ipxe: Ipxe;
  readonly keyboard: Keyboard;
  /** What the guest plays on `intelHda()` or `usbAudio()`. */
  readonly sound: SoundOutput;
  /** The firmware's services and protocols, through the probe. */
  readonly uefi: Uefi;
  readonly qmp: Qmp;
  /** Runs a UEFI application from the host, checks its status, and gives its output. It needs no disk. */
  exec(application: string | Uint8Array, options?: ExecOptions): Promise<string>;
  /** Plugs a USB device into a root port, or into a hub. The firmware notices it a moment later. */
  plug(device: Device, options?: {hub?: Device | undefined}): Promise<void>;
  unplug(device: Device): Promise<void>;
  /**
   * Presses the reset button; variables and disks keep their contents. Unless `to` says otherwise the
   * machine goes where it was booted to, or to `power-on` if the guest has crashed.
   */
  reset(options?: {to?: BootTarget | undefined}): Promise<void>;
  /** The variable store as it is now, or as the machine left it. */
  nvram(): Promise<Nvram>;
  /** Cuts the power. */
  powerOff(): Promise<void>;
  /** Waits for the guest to turn the machine off. */
  expectShutdown(options?: {timeout?: Duration | undefined}): Promise<void>;
  /** Waits for the guest to reset the machine. A `watchdog` or `triple-fault` that is expected so is no crash. */
  expectReset(options?: {cause?: ResetCause | undefined; timeout?: Duration | undefined}): Promise<void>;
  /** Waits for a condition that no other step waits for, by checking it again and again. */
  readonly waitFor: WaitFor;
  /** Keeps the display as NAME.png among the artifacts, and gives the file's path. */
  screenshot(name?: string): Promise<string>;
  /** Ends QEMU, and rejects if the guest crashed unnoticed or the oracle has findings. The rig does this itself. */
  stop(): Promise<void>;
}

const plugSchema = keys({hub: deviceSchema.optional()});
const resetSchema = keys({to: oneOf(bootTargets).optional()});
const waitSchema = keys({timeout: durationSchema.optional()});
const expectResetSchema = keys({...waitSchema.shape, cause: oneOf(resetCauses).optional()});

const machines = new WeakMap<Vm, Machine>();

/** For the parts of efirig that need more than a scenario may. */
export function machineOf(vm: Vm): Machine {
  return machines.get(vm) as Machine;
}

export function createVm(machine: Machine, stop: () => Promise<void>): Vm {
  const {health, hardware, prompt, qmp, resets, wait, operate} = machine;
  const shell = new UefiShell(machine.serial, prompt, forShell(machine), () =>
    shellSucceeded(machine.control),
  );
  const ipxePrompt = new IpxePrompt(machine.serial, text => machine.write(text));
  qmp.on('RESET', () => ipxePrompt.markUsed());
  const onInput = (isEnter: boolean): void => {
    health.gotInput();
    if (isEnter && prompt.isIdle) prompt.markUsed();
    if (isEnter && ipxePrompt.isIdle) ipxePrompt.markUsed();
  };
  const uefi =
    machine.control &&
    createUefi(machine.control, wait, machine.workspace.baseDir, {
      leaks: async action => (await import('../allocations/allocations.ts')).leaks(machine, action),
      failAllocation: async fault =>
        (await import('../allocations/allocations.ts')).failAllocation(machine, fault),
    });
  const {screen, screenshot} = createScreen(machine, onInput);

  const vm: Vm = {
    serial: new SerialPort(machine.serial, machine.typing.serial, {wait, act: operate}, bytes => {
      health.life.throwIfAborted();
      const text = Buffer.from(bytes).toString();
      machine.noteInput(text);
      onInput(text.includes('\r'));
      machine.write(bytes);
    }),
    debug: new PortLog(machine.debug, machine.typing.debug, 'the debug port', (title, action, options) =>
      wait(title, action, {
        ...options,
        explain: () =>
          [options?.explain?.(), machine.isLogOnConsole && logIsOnConsole].filter(Boolean).join('\n'),
      }),
    ),
    shell,
    ipxe: createIpxe(machine, ipxePrompt, uefi),
    get uefi(): Uefi {
      if (uefi === undefined) throw new InputError('vm.uefi needs the probe; remove "probe: false".');
      return uefi;
    },
    keyboard: createKeyboard(
      () => hardware.keys,
      wait,
      onInput,
      letters => machine.noteInput(letters),
    ),
    sound: createSoundOutput(machine, () => vm.uefi),
    qmp: {
      execute: <T>(command: string, parameters?: Record<string, unknown>) =>
        operate(`running ${command} over QMP`, async () =>
          command === 'system_reset'
            ? resets.pressButton().then(() => ({}) as T)
            : qmp.execute<T>(command, parameters),
        ),
      event(name, options) {
        const waiting = (): Promise<QmpEventData> =>
          wait(`waiting for the QMP event ${name}`, signal => qmp.event(name, {...options, signal}));
        return name === 'RESET' ? resets.allowingWatchdog(waiting) : waiting();
      },
    },

    exec: (application, options) => applicationsOf(machine).exec(application, options),

    async plug(device, options = {}) {
      validate(deviceSchema, device, 'plug()');
      const {hub} = validate(plugSchema, options, 'plug()');
      await operate(`plugging in ${device.type}`, signal => hardware.plug(qmp, device, hub, signal), {
        isInput: true,
      });
    },

    async unplug(device) {
      validate(deviceSchema, device, 'unplug()');
      await operate(`unplugging ${device.type}`, signal => hardware.unplug(qmp, device, signal), {
        isInput: true,
      });
    },

    reset: async (options = {}) => reset(machine, shell, validate(resetSchema, options, 'reset()').to),

    nvram: async () => new Nvram(await machine.currentVars()),

    powerOff: () =>
      machine.steps.run('cutting the power', () =>
        machine.release(new InputError('The power has been cut.')),
      ),

    async expectShutdown(options = {}) {
      const {life} = health;
      const action = async (signal: AbortSignal): Promise<void> => {
        if (!life.aborted) await once(life, 'abort', {signal});
        if (!machine.poweredOff) throw life.reason;
      };
      await wait(
        'waiting for the guest to turn the machine off',
        action,
        validate(waitSchema, options, 'expectShutdown()'),
      );
    },

    async expectReset(options = {}) {
      const {cause = 'requested', timeout} = validate(expectResetSchema, options, 'expectReset()');
      await resets.expect(cause, timeout);
    },

    waitFor: createWaitFor(wait),
    screen,
    screenshot,

    stop,
  };
  machines.set(vm, machine);
  return vm;
}
