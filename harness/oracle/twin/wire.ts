// The cable between the twin and the NIC. It knows when a frame has arrived, however slow the host is.
import {setTimeout as delay, setImmediate as nextTurn} from 'node:timers/promises';
import {type Network, watchFrames} from '../../net/network.ts';
import type {Qmp} from '../../qemu/qmp.ts';

/** What the wire can see of a NIC. */
export interface Receiver {
  /** QEMU would keep a frame for a NIC that is not listening, and deliver it later. A cable loses it. */
  isListening(): Promise<boolean>;
  /** For a NIC that holds frames back: a value that changes when it takes this frame in, unless it never will. */
  progress?(frame: Buffer): Promise<number | undefined>;
  /** For a NIC that takes time to negotiate. */
  hasLink?(): Promise<boolean>;
  /** For a NIC whose cable the wire cannot pull: throws the reason. */
  checkCable?(): void;
}

/** Gives the frames that go on in place of one that the guest sent. */
export type Tamperer = (frame: Buffer) => Uint8Array | readonly Uint8Array[] | null;

const pollMs = 5;

async function until(isDone: () => Promise<boolean>): Promise<void> {
  while (!(await isDone())) await delay(pollMs);
}

export class Wire {
  readonly tamperers = new Set<Tamperer>();
  readonly #network: Network;
  readonly #qmp: Qmp;
  readonly #id: string;
  readonly #receiver: Receiver;
  readonly #sent: Buffer[] = [];
  #isUp = true;

  /** `id` is QEMU's name for the NIC. */
  constructor(network: Network, qmp: Qmp, id: string, receiver: Receiver) {
    this.#network = network;
    this.#qmp = qmp;
    this.#id = id;
    this.#receiver = receiver;
    watchFrames(network, ({direction, bytes}) => direction === 'from-guest' && this.#sent.push(bytes));
  }

  /** The guest's frames since the last time. */
  take(): Buffer[] {
    let frames = this.#sent.splice(0);
    for (const tamper of this.tamperers)
      frames = frames
        .flatMap(frame => [tamper(Buffer.from(frame)) ?? []].flat())
        .map(each => Buffer.from(each));
    return frames;
  }

  /** Resolves once the frame is in the NIC's ring, or lost. */
  async deliver(frame: Buffer): Promise<void> {
    const receiver = this.#receiver;
    if (!this.#isUp || !(await receiver.isListening())) return;
    const before = await receiver.progress?.(frame);
    this.#network.send(frame);
    await this.settle();
    if (before !== undefined) await until(async () => (await receiver.progress?.(frame)) !== before);
  }

  // QEMU moves frames in the loop that also runs QMP commands, and each command takes that loop round at least
  // twice. So by the second answer it has seen the socket or the doorbell, and has run the bottom half that
  // carries the frame. One for us is then in our socket, and is read before the next turn. A burst can fill
  // the socket, so it goes on until a round brings nothing.
  async settle(): Promise<void> {
    let count: number;
    do {
      count = this.#sent.length;
      await this.#qmp.execute('query-status');
      await this.#qmp.execute('query-status');
      await nextTurn();
    } while (this.#sent.length > count);
  }

  async setLink(isUp: boolean): Promise<void> {
    if (isUp === this.#isUp) return;
    this.#receiver.checkCable?.();
    this.#isUp = isUp;
    await this.#qmp.execute('set_link', {name: this.#id, up: isUp});
    await until(async () => ((await this.#receiver.hasLink?.()) ?? isUp) === isUp);
  }
}
