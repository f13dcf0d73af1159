// The only file that knows which QMP library is used.
import {EventEmitter} from 'node:events';
import {QMPClient} from 'node-qemu';
import {HostError, messageOf} from '../base/errors.ts';

export type QmpEventData = Record<string, unknown>;

/** A command needs a display, and the machine has none. */
export class NoDisplay extends HostError {}

/** QEMU's machine protocol, for anything that efirig does not wrap. */
export interface Qmp {
  /** Runs a command and gives what it returns. */
  execute<T = unknown>(command: string, parameters?: Record<string, unknown>): Promise<T>;
  /** Waits for the next event of that name. Call it before the command that causes the event. */
  event(
    name: string,
    options?: {where?: (data: QmpEventData) => boolean; signal?: AbortSignal},
  ): Promise<QmpEventData>;
}

export class QmpConnection implements Qmp {
  isOpen = true;
  readonly #client: QMPClient;
  readonly #listeners = new EventEmitter().setMaxListeners(0);
  #hear = (name: string, data: QmpEventData): void => this.announce(name, data);

  constructor(socketPath: string) {
    this.#client = new QMPClient({socketPath, reconnect: false});
    this.#client.setMaxListeners(0);
    this.#client.on('rawEvent', ({event, data}) => this.#hear(event, data as QmpEventData));
    // The client would queue commands for ever once QEMU has gone.
    this.#client.on('disconnected', () => this.close());
    this.#client.on('error', () => this.close());
  }

  connect(): Promise<void> {
    return this.#client.connect();
  }

  async execute<T = unknown>(command: string, parameters?: Record<string, unknown>): Promise<T> {
    try {
      return await this.#client.execute<T>(command, parameters);
    } catch (error) {
      // QMP has one class for nearly all errors, so only QEMU's words tell them apart.
      const reason = messageOf(error);
      const Refusal = /no (QemuConsole|console|surface)/i.test(reason) ? NoDisplay : HostError;
      throw new Refusal(`QEMU did not carry out ${command}: ${reason}`, {cause: error});
    }
  }

  event(
    name: string,
    {where, signal}: {where?: (data: QmpEventData) => boolean; signal?: AbortSignal} = {},
  ): Promise<QmpEventData> {
    return new Promise(resolve => {
      const stop = this.on(name, data => {
        if (where !== undefined && !where(data)) return;
        stop();
        resolve(data);
      });
      // Node keeps a signal of AbortSignal.any() for as long as it has a listener, and with it the whole machine.
      signal?.addEventListener('abort', stop, {once: true});
    });
  }

  /** Listens until the returned function is called. */
  on(name: string, listener: (data: QmpEventData) => void): () => void {
    this.#listeners.on(name, listener);
    return () => this.#listeners.off(name, listener);
  }

  /** From now on only `hear` gets QEMU's events, and listeners get what it announces. */
  divertEvents(hear: (name: string, data: QmpEventData) => void): void {
    this.#hear = hear;
  }

  announce(name: string, data: QmpEventData): void {
    this.#listeners.emit(name, data);
  }

  close(): void {
    this.isOpen = false;
    void this.#client.close();
  }
}
