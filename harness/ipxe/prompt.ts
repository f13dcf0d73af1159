// Knows when iPXE waits for a command, and gets it to.
import type {Transcript} from '../console/transcript.ts';

export const ipxePrompt = 'iPXE> ';
const ctrlB = '\x02';
// iPXE shows "Press Ctrl-B" for two seconds, which a busy host can miss, so the key is also typed when iPXE starts.
// At the prompt a spare Ctrl-B only moves the cursor left.
const invitation = /iPXE initialising devices|Press Ctrl-B for/;

export class IpxePrompt {
  readonly #transcript: Transcript;
  readonly #write: (text: string) => void;
  /** Any prompt before this offset in the transcript is stale. */
  #staleUpTo = 0;

  constructor(transcript: Transcript, write: (text: string) => void) {
    this.#transcript = transcript;
    this.#write = write;
  }

  get isIdle(): boolean {
    return this.#transcript.length > this.#staleUpTo && this.#transcript.openLine.endsWith(ipxePrompt);
  }

  async reach(signal: AbortSignal): Promise<void> {
    let answered = this.#staleUpTo;
    await this.#transcript.until(() => {
      if (this.isIdle) return true;
      if (!invitation.test(this.#transcript.since(answered))) return undefined;
      answered = this.#transcript.length;
      this.#write(ctrlB);
      return undefined;
    }, signal);
  }

  /** Types a line, and gives the offset at which its echo will start. */
  enter(line: string): number {
    this.markUsed();
    this.#write(`${line}\r`);
    return this.#staleUpTo;
  }

  /** The prompt that is showing is stale from now on: a line was typed, or the machine was reset. */
  markUsed(): void {
    this.#staleUpTo = this.#transcript.length;
  }
}
