// One TFTP download (RFC 1350), with blksize (RFC 2348), timeout and tsize (RFC 2349) and windowsize (RFC 7440).
import {type Tftp, tftpErrors} from '../packets/tftp.ts';
import type {OpenFile} from './served-files.ts';

const defaults = {blksize: 512, timeout: 1, windowsize: 1};
const largestBlock = 65_464;
const largestWindow = 64;
const mostBytesInFlight = 256 * 1024;
const mostRetransmissions = 5;
// Block numbers roll over to 0, which is what edk2 and iPXE expect.
const blockNumbers = 0x1_0000;

type Accepted = Partial<typeof defaults & {tsize: number}>;

/** An option with a value that its RFC does not allow is left out of the answer, like an unknown one. */
function negotiate(asked: Record<string, string>, size: number): Accepted {
  const number = (name: string): number =>
    /^\d+$/.test(asked[name] ?? '') ? Number(asked[name]) : Number.NaN;
  const accepted: Accepted = {};
  if (number('blksize') >= 8) accepted.blksize = Math.min(number('blksize'), largestBlock);
  if (number('tsize') >= 0) accepted.tsize = size;
  if (number('timeout') >= 1 && number('timeout') <= 255) accepted.timeout = number('timeout');
  if (number('windowsize') >= 1) {
    const fitting = Math.floor(mostBytesInFlight / (accepted.blksize ?? defaults.blksize));
    accepted.windowsize = Math.min(number('windowsize'), largestWindow, fitting);
  }
  return accepted;
}

/** The transfer ends before the block that would pass `after` bytes, with `last` or in silence. */
export interface Cut {
  after: number;
  last: Tftp | undefined;
}

export class TftpTransfer {
  readonly #file: OpenFile;
  readonly #send: (packet: Tftp) => void;
  readonly #accepted: Accepted;
  readonly #settings: typeof defaults;
  readonly #cut: Cut | undefined;
  readonly #lastBlock: number;
  // Blocks are counted without roll-over. Block 0 is the option acknowledgement.
  #acknowledged: number;
  #sent = 0;
  #retransmissions = 0;
  #timer: NodeJS.Timeout | undefined;
  #ended = false;

  constructor(file: OpenFile, options: Record<string, string>, send: (packet: Tftp) => void, cut?: Cut) {
    this.#file = file;
    this.#cut = cut && cut.after < file.size ? cut : undefined;
    this.#send = send;
    this.#accepted = negotiate(options, file.size);
    this.#settings = {...defaults, ...this.#accepted};
    this.#lastBlock = Math.floor(file.size / this.#settings.blksize) + 1;
    this.#acknowledged = Object.keys(this.#accepted).length > 0 ? -1 : 0;
  }

  start(): void {
    this.#sendWindow();
  }

  acknowledge(block: number): void {
    if (this.#ended) return;
    const advance = (block - (this.#acknowledged % blockNumbers) + blockNumbers) % blockNumbers;
    if (advance > this.#sent - this.#acknowledged) return;
    // Answering a duplicate would double all later traffic (RFC 1123, 4.2.3.1), so that is left to the timer.
    if (advance === 0 && this.#timer) return;
    this.#acknowledged += advance;
    this.#retransmissions = 0;
    if (this.#acknowledged === this.#lastBlock) this.end();
    else this.#sendWindow();
  }

  end(): void {
    if (this.#ended) return;
    this.#ended = true;
    clearTimeout(this.#timer);
    this.#file.close();
  }

  #sendWindow(): void {
    const first = this.#acknowledged + 1;
    const last = first === 0 ? 0 : Math.min(this.#acknowledged + this.#settings.windowsize, this.#lastBlock);
    this.#sent = last;
    this.#armTimer();
    for (let block = first; block <= last && !this.#ended; block++) {
      const cut = this.#cut;
      if (cut && block * this.#settings.blksize > cut.after) {
        this.end();
        if (cut.last) this.#send(cut.last);
      } else this.#send(this.#packet(block));
    }
  }

  // After the last retransmission the transfer goes quiet but stays open: a guest may be slow, or in a debugger.
  #armTimer(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#retransmissions === mostRetransmissions) return;
    const delayMs = this.#settings.timeout * 1000 * 2 ** this.#retransmissions;
    this.#timer = setTimeout(() => {
      this.#retransmissions++;
      this.#sendWindow();
    }, delayMs).unref();
  }

  #packet(block: number): Tftp {
    if (block === 0) {
      const options = Object.entries(this.#accepted).map(([name, value]) => [name, `${value}`]);
      return {opcode: 'oack', options: Object.fromEntries(options)};
    }
    const {blksize} = this.#settings;
    try {
      return {
        opcode: 'data',
        block: block % blockNumbers,
        payload: this.#file.read((block - 1) * blksize, blksize),
      };
    } catch {
      this.end();
      return {opcode: 'error', code: tftpErrors.notDefined, message: 'The host cannot read the file'};
    }
  }
}
