// What a scenario can do with a running machine.
import {once} from 'node:events';
import {z} from 'zod';
import {type Shell, UefiShell} from '../console/shell.ts';
import {PortLog, type SerialConsole, SerialPort, type TextLog} from '../console/text-log.ts';
import {type Device, deviceSchema} from '../devices/device.ts';
import {InputError, messageOf} from '../errors.ts';
import {type Duration, durationSchema} from '../input/duration.ts';
import {keys, oneOf, validate} from '../input/validate.ts';
import type {Qmp} from '../qemu/qmp.ts';
import type {RunStep} from '../steps.ts';
import {createKeyboard, type Keyboard} from './keyboard.ts';
import type {Machine} from './machine.ts';
import {type BootTarget, bootTargets} from './options.ts';
import {setShellNext} from './shell-option.ts';

export interface Vm {
  readonly serial: SerialConsole;
  /** The log that a DEBUG build of OVMF writes to I/O port 0x402. */
  readonly debug: TextLog;
  readonly shell: Shell;
  readonly keyboard: Keyboard;
  readonly qmp: Qmp;
  /** Plugs a USB device into a root port, or into a hub. The firmware notices it a moment later. */
  plug(device: Device, options?: {hub?: Device | undefined}): Promise<void>;
  unplug(device: Device): Promise<void>;
  /**
   * Presses the reset button; variables and disks keep their contents. A machine that was booted to the
   * shell and is at its prompt comes back to it, unless `to` is `power-on`.
   */
  reset(options?: {to?: BootTarget | undefined}): Promise<void>;
  /** Cuts the power. */
  powerOff(): Promise<void>;
  /** Waits for the guest to turn the machine off. */
  expectShutdown(options?: {timeout?: Duration | undefined}): Promise<void>;
  /** Keeps the display as NAME.png among the artifacts, and gives the file's path. */
  screenshot(name?: string): Promise<string>;
  /** Ends QEMU, and rejects if the guest crashed unnoticed or the oracle has findings. The rig does this itself. */
  stop(): Promise<void>;
}

const plugSchema = keys({hub: deviceSchema.optional()});
const resetSchema = keys({to: oneOf(bootTargets).optional()});
const waitSchema = keys({timeout: durationSchema.optional()});
export const screenshotNameSchema = z
  .string()
  .regex(/^\w[\w .-]*$/, 'expected a plain file name, without folders');

/** Runs `step` for one who wants the shell, so that the firmware falling into it is no failure. */
function forShell(machine: Machine): RunStep {
  return async (title, action, options) => {
    machine.health.stirred();
    machine.health.shellUsers++;
    try {
      return await machine.wait(title, action, options);
    } finally {
      machine.health.shellUsers--;
    }
  };
}

export function reachShell(machine: Machine): Promise<void> {
  return forShell(machine)("waiting for the shell's prompt", signal => machine.prompt.idle(signal));
}

export function createVm(machine: Machine, stop: () => Promise<void>): Vm {
  const {health, hardware, prompt, qmp, wait, act} = machine;
  const shell = new UefiShell(machine.serial, prompt, forShell(machine));
  const onInput = (isEnter: boolean): void => {
    health.stirred();
    if (isEnter && prompt.isIdle) prompt.leave();
  };
  let screenshots = 0;

  return {
    serial: new SerialPort(machine.serial, {wait, act}, bytes => {
      health.life.throwIfAborted();
      onInput(Buffer.from(bytes).includes('\r'));
      machine.write(bytes);
    }),
    debug: new PortLog(machine.debug, 'the debug port', wait),
    shell,
    keyboard: createKeyboard(() => hardware.keys, wait, onInput),
    qmp: {
      execute: (command, parameters) =>
        act(`running ${command} over QMP`, () => qmp.execute(command, parameters)),
      event: (name, options) =>
        wait(`waiting for the QMP event ${name}`, signal => qmp.event(name, {...options, signal})),
    },

    async plug(device, options = {}) {
      validate(deviceSchema, device, 'plug()');
      const {hub} = validate(plugSchema, options, 'plug()');
      await act(`plugging in ${device.type}`, signal => hardware.plug(qmp, device, hub, signal));
    },

    async unplug(device) {
      validate(deviceSchema, device, 'unplug()');
      await act(`unplugging ${device.type}`, signal => hardware.unplug(qmp, device, signal));
    },

    async reset(options = {}) {
      const canReturn =
        (machine.options.to ?? 'shell') === 'shell' && prompt.isIdle && !health.progress.aborted;
      const {to = canReturn ? 'shell' : 'power-on'} = validate(resetSchema, options, 'reset()');
      if (to === 'shell') {
        if (!canReturn)
          throw new InputError('reset() can go to the shell only from the prompt of a machine booted to it.');
        await shell.run(setShellNext);
      }
      await act('resetting the machine', signal =>
        Promise.all([qmp.event('RESET', {where: ({guest}) => !guest, signal}), qmp.execute('system_reset')]),
      );
      // What was printed before the reset must not satisfy a wait that follows it.
      for (const transcript of [machine.serial, machine.debug]) transcript.consume(transcript.unread.length);
      if (to === 'shell') await reachShell(machine);
    },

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

    async screenshot(name = `screenshot-${++screenshots}`) {
      const stem = validate(screenshotNameSchema, name, 'screenshot()').replace(/\.png$/, '');
      const filename = machine.artifacts.path(`${stem}.png`);
      await act('taking a screenshot', () =>
        qmp.execute('screendump', {filename, format: 'png'}).catch((error: unknown) => {
          if (!/no (QemuConsole|console|surface)/i.test(messageOf(error))) throw error;
          throw new InputError('The machine has no display. Add vga() (in YAML: vga) to its devices.');
        }),
      );
      return filename;
    },

    stop,
  };
}
