// `vm.screen`: the serial console as rows, and the display as a picture.
import {once} from 'node:events';
import {writeFile} from 'node:fs/promises';
import {messageOf} from '../base/errors.ts';
import {lettersOf, noKeyboard} from '../devices/keyboard.ts';
import type {Machine} from '../machine/machine.ts';
import {x86} from '../platform/x86.ts';
import type {Qmp} from '../qemu/qmp.ts';
import {ConsoleScreen, type TextScreen} from './console.ts';
import {capture, Display, type PictureOptions} from './display.ts';
import {toPng} from './picture.ts';

export interface Screen extends TextScreen {
  /** Waits until the display matches a PNG, whose path counts from the scenario's folder. */
  expectPicture(reference: string, options?: PictureOptions): Promise<void>;
}

const consoles = new WeakMap<Machine, ConsoleScreen>();

/** The probe's loop lies closer than this to its entry. */
const probeReach = 4096;

/** For polling: if QEMU ends meanwhile, the error is why it ended, such as a guest that turned itself off. */
function pollingQmp({qmp, health: {life}}: Machine): Pick<Qmp, 'execute'> {
  return {
    async execute(command, parameters) {
      try {
        return await qmp.execute(command, parameters);
      } catch (error) {
        if (qmp.isOpen) throw error;
        if (!life.aborted) await once(life, 'abort');
        throw life.reason;
      }
    },
  };
}

export async function isHalted(machine: Machine, {inProbeToo = false} = {}): Promise<boolean> {
  const {control} = machine;
  const qmp = pollingQmp(machine);
  const address = x86.haltedAt(
    await qmp.execute<string>('human-monitor-command', {'command-line': 'info registers'}),
  );
  if (address === undefined) return false;
  // The probe halts too, but it waits for us and not for a key.
  return inProbeToo || control === undefined || Math.abs(address - control.probe.header.enter) > probeReach;
}

export function createScreen(
  machine: Machine,
  onKey: (isEnter: boolean) => void,
): {screen: Screen; screenshot: Display['screenshot']} {
  const {serial, hardware, health, qmp, wait, act} = machine;
  const text = new ConsoleScreen({
    serial,
    wait,
    timeout: machine.timeout,
    stir: () => health.stirred(),
    catchUp: () => machine.catchUp(),
    isHalted: () => isHalted(machine),
    hasKeyboard: () => hardware.keys !== undefined,
    async pressKey(chord, signal) {
      if (hardware.keys === undefined) throw noKeyboard();
      machine.noteInput(lettersOf(chord));
      onKey(chord.includes('ret'));
      await hardware.keys.press(chord, signal);
    },
    sendKey(bytes) {
      machine.noteInput(bytes);
      onKey(bytes === '\r');
      machine.write(bytes);
    },
    isPoweredOff: () => machine.poweredOff,
  });
  qmp.on('RESET', () => text.wasReset());
  consoles.set(machine, text);
  const display = new Display({
    qmp: pollingQmp(machine),
    wait,
    act,
    workspace: machine.surroundings.workspace,
    artifact: name => machine.artifacts.path(name),
    updatesReferences: machine.options.updateScreenshots === true,
  });
  return {
    screen: Object.assign(text, {expectPicture: display.expectPicture.bind(display)}),
    screenshot: name => display.screenshot(name),
  };
}

/** After a failure: the display, if there is one, and the rows, if the scenario looked at them. */
export async function keepScreen(machine: Machine, failure: unknown): Promise<string | undefined> {
  const {artifacts, qmp, surroundings} = machine;
  const text = consoles.get(machine);
  if (text?.wasUsed) await writeFile(artifacts.path('failure-screen.txt'), `${text.text}\n`);
  const picture = await capture({qmp, workspace: surroundings.workspace});
  if (picture !== undefined) await writeFile(artifacts.path('failure.png'), await toPng(picture));
  // A step that timed out has shown the screen already.
  const shown = text?.wasUsed ? text.describe() : undefined;
  return shown && !messageOf(failure).includes(shown) ? shown : undefined;
}
