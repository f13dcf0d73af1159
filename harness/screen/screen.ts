// `vm.screen`: the serial console as rows, and the display as a picture.

import {writeFile} from 'node:fs/promises';
import {messageOf} from '../base/errors.ts';
import {lettersOf, noKeyboard} from '../devices/keyboard.ts';
import type {Feature} from '../machine/feature.ts';
import {haltedIn, pollingQmp} from '../machine/halted.ts';
import type {Machine} from '../machine/machine.ts';
import {ConsoleScreen, type TextScreen} from './console.ts';
import {capture, Display, type PictureOptions} from './display.ts';
import {toPng} from './picture.ts';

export interface Screen extends TextScreen {
  /** Waits until the display matches a PNG, whose path counts from the scenario's folder. */
  expectPicture(reference: string, options?: PictureOptions): Promise<void>;
}

const consoles = new WeakMap<Machine, ConsoleScreen>();

export function createScreen(
  machine: Machine,
  onKey: (isEnter: boolean) => void,
): {screen: Screen; screenshot: Display['screenshot']} {
  const {serial, hardware, health, qmp, wait, operate} = machine;
  const text = new ConsoleScreen({
    serial,
    wait,
    timeout: machine.spec.timeout,
    stir: () => health.gotInput(),
    catchUp: () => machine.catchUp(),
    isHalted: async () => (await haltedIn(machine)) === 'firmware',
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
    act: operate,
    workspace: machine.workspace,
    artifact: name => machine.artifacts.path(name),
    updatesReferences: machine.spec.updateScreenshots === true,
  });
  return {
    screen: Object.assign(text, {expectPicture: display.expectPicture.bind(display)}),
    screenshot: name => display.screenshot(name),
  };
}

/** After a failure: keeps the display, if there is one, and the rows, if the scenario looked at them. */
export class FailureScreen implements Feature {
  readonly #machine: Machine;

  constructor(machine: Machine) {
    this.#machine = machine;
  }

  async examine(failure: unknown): Promise<string | undefined> {
    const {artifacts, qmp, workspace} = this.#machine;
    const text = consoles.get(this.#machine);
    if (text?.wasUsed) await writeFile(artifacts.path('failure-screen.txt'), `${text.text}\n`);
    const picture = await capture({qmp, workspace});
    if (picture !== undefined) await writeFile(artifacts.path('failure.png'), await toPng(picture));
    // A step that timed out has shown the screen already.
    const shown = text?.wasUsed ? text.describe() : undefined;
    return shown && !messageOf(failure).includes(shown) ? shown : undefined;
  }
}
