// Parts the console from the debug log on a board that has one UART for both.
//
// The probe puts a mark before each byte that the firmware writes through SerialIo (guest/probe/aarch64.h). A byte
// without it was written to the UART directly, as DebugLib does.
import type {SerialReader} from './platform.ts';

const [CONSOLE_BYTE_FOLLOWS, ALL_IS_CONSOLE, ESCAPE] = [0x10, 0x17, 0x1b];

type Sink = (bytes: Buffer) => void;

export class SharedUart implements SerialReader {
  readonly #toConsole: Sink;
  readonly #toDebugLog: Sink;
  #state: 'unmarked' | 'after-mark' | 'all-console' = 'unmarked';

  constructor(toConsole: Sink, toDebugLog: Sink) {
    this.#toConsole = toConsole;
    this.#toDebugLog = toDebugLog;
  }

  get isLogOnConsole(): boolean {
    return this.#state === 'all-console';
  }

  push(bytes: Buffer): void {
    // In the order of writing, so that an ASSERT is not noticed before what the console showed ahead of it.
    const runs: {sink: Sink; bytes: number[]}[] = [];
    for (const byte of bytes) {
      const sink = this.#sinkFor(byte);
      if (sink === undefined) continue;
      const last = runs.at(-1);
      if (last?.sink === sink) last.bytes.push(byte);
      else runs.push({sink, bytes: [byte]});
    }
    for (const run of runs) run.sink(Buffer.from(run.bytes));
  }

  reset(): void {
    this.#state = 'unmarked';
  }

  /** Undefined for a mark. */
  #sinkFor(byte: number): Sink | undefined {
    if (this.#state === 'all-console') return this.#toConsole;
    if (this.#state === 'after-mark') {
      this.#state = 'unmarked';
      return this.#toConsole;
    }
    if (byte === CONSOLE_BYTE_FOLLOWS) this.#state = 'after-mark';
    else if (byte === ALL_IS_CONSOLE) this.#state = 'all-console';
    else if (byte !== ESCAPE) return this.#toDebugLog;
    else {
      // A terminal has started, and no probe marks its output.
      this.#state = 'all-console';
      return this.#toConsole;
    }
    return undefined;
  }
}
