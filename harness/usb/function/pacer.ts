// Pauses the host while it waits for a function driver that is behind. A paused guest's clocks stand still,
// so its time-outs (500 ms for a descriptor, in edk2) never measure how slow the other machine is.
import pLimit from 'p-limit';
import type {Qmp} from '../../qemu/qmp.ts';

// Most answers come sooner, and then cost no pause.
const graceMs = 10;

export class Pacer {
  readonly #qmp: Qmp;
  readonly #patienceMs: number;
  #isBehind = false;
  #isPaused = false;
  #timer: NodeJS.Timeout | undefined;
  readonly #inTurn = pLimit(1);

  constructor(qmp: Qmp, patienceMs: number) {
    this.#qmp = qmp;
    this.#patienceMs = patienceMs;
  }

  set(isBehind: boolean): void {
    if (isBehind === this.#isBehind || this.#patienceMs === 0) return;
    this.#isBehind = isBehind;
    clearTimeout(this.#timer);
    if (!isBehind) this.#pause(false);
    else {
      this.#timer = setTimeout(() => {
        this.#pause(true);
        // A driver that has ceased to poll must look dead to the host, not hang it.
        this.#timer = setTimeout(() => this.#pause(false), this.#patienceMs);
      }, graceMs);
    }
  }

  #pause(isPaused: boolean): void {
    if (isPaused === this.#isPaused) return;
    this.#isPaused = isPaused;
    // These fail only if QEMU has gone, which its machine reports.
    this.#inTurn(() => this.#qmp.execute(isPaused ? 'stop' : 'cont')).catch(() => {});
  }
}
