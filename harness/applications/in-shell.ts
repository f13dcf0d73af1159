// Gets control inside the UEFI shell, as one of its commands. The probe's usual way in is a timer event, and an
// application that was started from there would run inside the timer's interrupt.
import type {Machine} from '../machine/machine.ts';
import type {Bound, Table} from '../uefi/abi/functions.ts';
import type {OutOf} from '../uefi/abi/type.ts';
import {install, type Members} from '../uefi/instances.ts';
import type {ProbeGuest} from '../uefi/probe-guest.ts';
import {type Shell, ShellDynamicCommand, type ShellParameters} from './shell-protocols.ts';

/** What the shell gives to a command. */
export interface ShellContext {
  shell: typeof Shell extends Table<infer Functions> ? Bound<Functions> : never;
  parameters: OutOf<typeof ShellParameters.layout>;
}

type Handler = Members<typeof ShellDynamicCommand>['handler'];

/** Short, since the console takes one key for each tick of the timer. */
const commandName = 'rig';

export class CommandInShell {
  readonly #machine: Machine;
  #serve: ((context: ShellContext) => Promise<void>) | undefined;
  // One function for all runs, since a guest can be given only so many.
  readonly #handler: Handler = context => this.#serve?.(context as ShellContext);

  constructor(machine: Machine) {
    this.#machine = machine;
  }

  /** At the prompt: runs `action` as a command, and waits for the next prompt. */
  async run<T>(
    guest: ProbeGuest,
    action: (context: ShellContext) => Promise<T>,
    signal: AbortSignal,
  ): Promise<T> {
    const {prompt} = this.#machine;
    const {handle, address} = await install(
      guest,
      ShellDynamicCommand,
      {commandName, handler: this.#handler},
      undefined,
    );
    const result = await new Promise<T>((resolve, reject) => {
      const serve = async (context: ShellContext): Promise<T> => {
        await guest.bootServices.uninstallProtocolInterface({
          handle,
          protocol: ShellDynamicCommand,
          interface: address,
        });
        return action(context);
      };
      this.#serve = context => guest.quietly(() => serve(context)).then(resolve, reject);
      prompt.enter(commandName);
    });
    await prompt.idle(signal);
    return result;
  }
}
