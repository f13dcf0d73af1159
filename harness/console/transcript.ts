import {EventEmitter} from 'node:events';
import {Cleaner} from './cleaner.ts';

/** A guest that prints without end must fill neither memory nor the disk. */
export const transcriptLimit = 32 * 2 ** 20;

// A search joins all the unread text into a new string, and V8 lets hundreds of MB of those pile up. So in a flood
// only the latest text is looked at. The whole is searched if that is promising, and seldom otherwise.
const floodLength = 2 ** 20;
const glanceLength = 16_384;
/** A search waits for 1 ms for each so many characters. */
const searchPace = {usual: 16_384, seldom: 512};

/** A whole screen of 80 by 25. Only a flood without line ends is cut. */
const longestShownLine = 2000;

interface Events {
  /** Raw bytes, and the text that they added. */
  data: [Buffer, string];
  /** The cleaned text has grown, or the cursor has moved. */
  change: [];
  /** A whole line of cleaned text, and the offset at which it starts. */
  line: [string, number];
  overflow: [];
  recheck: [];
}

/** All that came from one port: the cleaned text, and the point up to which it has been read. */
export class Transcript extends EventEmitter<Events> {
  /** The text that no wait has consumed yet. */
  unread = '';
  /** The text since the last line end. */
  openLine = '';
  /** Whether the guest can print no more. */
  ended = false;
  /** The bytes as they came, from which a screen can be drawn at any time. */
  readonly chunks: Buffer[] = [];
  #read = '';
  readonly #cleaner = new Cleaner();
  #size = 0;
  readonly #matches: {start: number; end: number}[] = [];

  constructor() {
    super();
    this.setMaxListeners(0);
  }

  get text(): string {
    return this.#read + this.unread;
  }

  get readLength(): number {
    return this.#read.length;
  }

  get length(): number {
    return this.#read.length + this.unread.length;
  }

  get sinceHome(): string | undefined {
    return this.#cleaner.sinceHome;
  }

  push(bytes: Buffer): void {
    if (this.#size > transcriptLimit) return;
    this.chunks.push(bytes);
    const added = this.#cleaner.push(bytes);
    // The text may be the longer: two bytes that overwrite a character give the whole line again.
    this.#size += Math.max(bytes.length, added.length);
    this.emit('data', bytes, added);
    let offset = this.#read.length + this.unread.length - this.openLine.length;
    this.unread += added;
    const [first = '', ...later] = added.split('\n');
    this.openLine += first;
    for (const next of later) {
      const line = this.openLine;
      this.openLine = next;
      this.emit('line', line, offset);
      offset += line.length + 1;
    }
    this.emit('change');
    if (this.#size > transcriptLimit) this.emit('overflow');
  }

  /** The cleaned text from this offset on. */
  since(offset: number): string {
    return offset >= this.readLength ? this.unread.slice(offset - this.readLength) : this.text.slice(offset);
  }

  consume(length: number): void {
    if (length <= 0) return;
    this.#read += this.unread.slice(0, length);
    this.unread = this.unread.slice(length);
  }

  /** A wait has matched the text between these offsets. All up to its end is read. */
  consumeMatch(start: number, end: number): void {
    this.#matches.push({start, end});
    this.consume(end - this.readLength);
  }

  /** The pieces of the text between these offsets that waits have matched. Passing over it does not count. */
  matchedIn(start: number, end: number): string[] {
    return this.#matches
      .filter(match => match.start < end && start < match.end)
      .map(match => this.text.slice(Math.max(start, match.start), Math.min(end, match.end)));
  }

  /**
   * Resolves with the first value that `check` gives, trying now and after every change. `isPromising` says of the
   * end of a flood whether `check` should be tried soon.
   */
  until<T>(
    check: () => T | undefined,
    signal: AbortSignal,
    isPromising: (latest: string) => boolean = () => true,
  ): Promise<T> {
    return new Promise((resolve, reject) => {
      let later: {timer: NodeJS.Timeout; pace: number} | undefined;
      let latest = '';
      /** Not before `latest` has what came before the new text, since a match may begin there. */
      let isGlancing = false;
      const stop = (): void => {
        clearTimeout(later?.timer);
        this.off('data', onData).off('change', onChange).off('recheck', attempt);
      };
      const attempt = (): void => {
        clearTimeout(later?.timer);
        later = undefined;
        try {
          const value = check();
          if (value === undefined) return;
          resolve(value);
        } catch (error) {
          reject(error);
        }
        stop();
      };
      const onData = (_: Buffer, added: string): void => {
        if (this.unread.length < floodLength) return;
        isGlancing = latest.length >= glanceLength;
        latest = latest.slice(-glanceLength) + added;
      };
      // Searching a long text again for every byte would take quadratic time.
      const onChange = (): void => {
        const {length} = this.unread;
        if (length < searchPace.usual) attempt();
        else if (later?.pace !== searchPace.usual) {
          const pace = isGlancing && !isPromising(latest) ? searchPace.seldom : searchPace.usual;
          if (later?.pace === pace) return;
          clearTimeout(later?.timer);
          later = {timer: setTimeout(attempt, length / pace), pace};
        }
      };
      this.on('data', onData).on('change', onChange).on('recheck', attempt);
      signal.addEventListener('abort', stop);
      attempt();
    });
  }

  /** Has every waiter look again at once. */
  recheck(): void {
    this.emit('recheck');
  }

  end(): void {
    this.ended = true;
    this.recheck();
  }

  /** The last few lines before `end` that hold anything, indented for a message. */
  lastLines(count = 6, end = this.length): string {
    const start = Math.max(0, end - count * longestShownLine);
    const lines = this.text.slice(start, end).split('\n');
    // The window may begin in the middle of a line.
    if (start > 0) lines[0] = lines.length > 1 ? '' : `…${lines[0]}`;
    return lines
      .filter(line => line.trim() !== '')
      .slice(-count)
      .map(
        line =>
          `  ${line.length > longestShownLine ? `${line.slice(0, longestShownLine)}…` : line.trimEnd()}`,
      )
      .join('\n');
  }
}
