// Follows BDS by what OVMF prints on the console, in RELEASE builds too.
import {EventEmitter} from 'node:events';
import type {Transcript} from './transcript.ts';

interface Events {
  /** A boot option could not be loaded or started. `option` is such as `Boot0001`. */
  failed: [option: string, description: string, status: string];
  started: [option: string, description: string];
  nothingToBoot: [];
}

const optionLine =
  /BdsDxe: (loading|starting|failed to load|failed to start) (\w+) "(.*)" from .*?(?:: ([A-Z][\w ]+))?$/;
// A network option is announced by its driver; BDS names it only once it has ended.
const networkLine = />>Start ((?:PXE|HTTP Boot) over IPv[46](?: on MAC: [\w-]+)?)/;

export class BootManagerWatch extends EventEmitter<Events> {
  /** The options that failed since the last reset, as BDS reported them. */
  failures: string[] = [];
  readonly #transcript: Transcript;
  #activity: string | undefined;

  constructor(transcript: Transcript) {
    super();
    this.#transcript = transcript;
    transcript.on('line', line => this.#read(line));
  }

  /** A sentence on the boot option that is being tried or is running, if there is one. */
  get activity(): string | undefined {
    return networkActivity(this.#transcript.openLine) ?? this.#activity;
  }

  reset(): void {
    this.failures = [];
    this.#activity = undefined;
  }

  #read(line: string): void {
    this.#activity = networkActivity(line) ?? this.#activity;
    if (line.includes('BdsDxe: No bootable option or device was found')) this.emit('nothingToBoot');
    const [, verb, option = '', description = '', status = ''] = optionLine.exec(line) ?? [];
    if (verb === undefined) return;
    if (verb.startsWith('failed')) {
      this.#activity = undefined;
      this.failures.push(line);
      this.emit('failed', option, description, status);
    } else {
      this.#activity = `The firmware is ${verb === 'loading' ? 'loading' : 'running'} ${option} "${description}".`;
      if (verb === 'starting') this.emit('started', option, description);
    }
  }
}

function networkActivity(line: string): string | undefined {
  const option = networkLine.exec(line)?.[1];
  return option && `The firmware is trying the network boot option "${option}".`;
}
