// Knows when the UEFI shell waits for a command.
import type {Transcript} from './transcript.ts';

const prompt = /^(?:Shell|\w+:[^>]*)> $/;
const countdown = /in \d+ seconds to skip startup\.nsh or any other key to continue\.$/;

export class ShellPrompt {
  readonly #transcript: Transcript;
  readonly #write: (text: string) => void;
  /** Whether the shell printed anything after its countdown, as startup.nsh does. */
  ranScript = false;
  /** The transcript's length at each reset of the machine. */
  readonly resets: number[] = [];
  #hasCommand = false;
  /** A line was entered, and its echo has not ended yet. */
  #entered = false;
  #countingDown = false;

  constructor(transcript: Transcript, write: (text: string) => void) {
    this.#transcript = transcript;
    this.#write = write;
    transcript.on('line', line => {
      this.#entered = false;
      this.ranScript = !countdown.test(line);
      if (this.ranScript) this.#countingDown = false;
    });
    transcript.on('change', () => {
      if (this.#countingDown || transcript.openLine.length > 200 || !countdown.test(transcript.openLine))
        return;
      this.#countingDown = true;
      // Space ends the five-second wait and, unlike Esc, still runs startup.nsh.
      write(' ');
    });
  }

  /** A script's echo shows the same text, but only before a real prompt does the shell place the cursor. */
  get isIdle(): boolean {
    const {sinceHome = ''} = this.#transcript;
    return !this.#entered && sinceHome.length < 1024 && prompt.test(sinceHome);
  }

  /** Whether a line was entered at the prompt, and the next prompt has not come. */
  get isRunningCommand(): boolean {
    return this.#hasCommand && !this.isIdle;
  }

  async idle(signal: AbortSignal): Promise<void> {
    await this.#transcript.until(() => this.isIdle || undefined, signal);
  }

  enter(line: string): void {
    this.markUsed();
    this.#write(`${line}\r`);
  }

  /** The prompt that is showing is stale from now on, since a line was typed. */
  markUsed(): void {
    this.#entered = this.#hasCommand = true;
  }

  wasReset(): void {
    this.#entered = true;
    this.#hasCommand = false;
    this.resets.push(this.#transcript.length);
    this.#transcript.recheck();
  }
}
