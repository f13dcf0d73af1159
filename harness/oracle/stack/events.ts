// Events whose notifications run on the host.
import type {Uefi} from '../../uefi/uefi.ts';
import {succeed} from './succeed.ts';

export class Events {
  readonly #uefi: Uefi;
  readonly #handlers = new Map<number, () => unknown>();
  #isMuted = false;
  // One function for all, since a boot has room for only so many different callbacks.
  readonly #notify = ({event}: {event: number}): unknown => this.#isMuted || this.#handlers.get(event)?.();

  constructor(uefi: Uefi) {
    this.#uefi = uefi;
  }

  /** `onSignal` runs at TPL_NOTIFY, above the network drivers, so at once and for every signal. */
  async create(onSignal: () => unknown): Promise<number> {
    const {event} = await succeed(
      'CreateEvent()',
      this.#uefi.bootServices.createEvent({
        type: 'EVT_NOTIFY_SIGNAL',
        notifyTpl: 'TPL_NOTIFY',
        notifyFunction: this.#notify,
      }),
    );
    this.#handlers.set(event, onSignal);
    return event;
  }

  /** Closes them all after `tearDown`, whose signals go unheard. */
  async closeAfter(tearDown: () => Promise<void>): Promise<void> {
    this.#isMuted = true;
    await tearDown();
    for (const event of this.#handlers.keys()) await this.#uefi.bootServices.closeEvent({event});
    this.#handlers.clear();
    this.#isMuted = false;
  }
}
