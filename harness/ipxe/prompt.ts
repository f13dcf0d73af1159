// Knows when iPXE waits for a command, and gets it to.
import type {Transcript} from '../console/transcript.ts';

export const ipxePrompt = 'iPXE> ';
const ctrlB = '\x02';
// The offer lasts two seconds, which a busy host can miss, so the key is also typed ahead. At the prompt a
// spare one only moves the cursor left.
const invitation = /iPXE initialising devices|Press Ctrl-B for/;

export class IpxePrompt {
  readonly #transcript: Transcript;
  readonly #write: (text: string) => void;
  /** How long the transcript was when the last prompt stopped counting. */
  #leftAt = 0;

  constructor(transcript: Transcript, write: (text: string) => void) {
    this.#transcript = transcript;
    this.#write = write;
  }

  get #length(): number {
    return this.#transcript.readLength + this.#transcript.unread.length;
  }

  get isIdle(): boolean {
    return this.#length > this.#leftAt && this.#transcript.openLine.endsWith(ipxePrompt);
  }

  async reach(signal: AbortSignal): Promise<void> {
    let answered = this.#leftAt;
    await this.#transcript.until(() => {
      if (this.isIdle) return true;
      if (!invitation.test(this.#transcript.since(answered))) return undefined;
      answered = this.#length;
      this.#write(ctrlB);
      return undefined;
    }, signal);
  }

  /** Types a line, and gives the offset at which its echo will start. */
  enter(line: string): number {
    this.leave();
    this.#write(`${line}\r`);
    return this.#leftAt;
  }

  /** The prompt that is showing no longer counts: a line was typed, or the machine was reset. */
  leave(): void {
    this.#leftAt = this.#length;
  }
}
