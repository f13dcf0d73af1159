// The files behind one machine's two flash chips. They are copies, since the user's own are never written.
import {closeSync, openSync, readSync, statSync, truncateSync} from 'node:fs';
import {rm, writeFile} from 'node:fs/promises';
import {sharedFile} from '../host/temporary.ts';
import type {Workspace} from '../host/workspace.ts';
import type {Firmware} from '../platform/firmware.ts';
import type {Board} from '../platform/platform.ts';

export class FlashChips {
  readonly varsPath: string;
  readonly #firmware: Firmware;
  #varsLength: number | undefined;
  #lastVars: Buffer | undefined;

  constructor(firmware: Firmware, workspace: Workspace) {
    this.#firmware = firmware;
    this.varsPath = workspace.file('vars.fd');
  }

  /** The variable store as it is now, or as the machine left it, without the chip's padding. */
  get vars(): Buffer {
    if (this.#lastVars !== undefined) return this.#lastVars;
    const file = openSync(this.varsPath, 'r');
    try {
      const bytes = Buffer.alloc(this.#varsLength ?? 0);
      return bytes.subarray(0, readSync(file, bytes, 0, bytes.length, 0));
    } finally {
      closeSync(file);
    }
  }

  async write(vars: Buffer): Promise<Pick<Board, 'codePath' | 'varsPath'>> {
    const {sha256, code, platform} = this.#firmware;
    await writeFile(this.varsPath, vars);
    this.#varsLength = vars.length;
    const paths = {codePath: sharedFile(`code-${sha256}.fd`, code), varsPath: this.varsPath};
    const {chipSize = 0} = platform.flash;
    // The padding is a hole, which takes no room.
    for (const path of Object.values(paths)) if (statSync(path).size < chipSize) truncateSync(path, chipSize);
    return paths;
  }

  async remove(): Promise<void> {
    try {
      this.#lastVars = this.vars;
    } catch {
      // The machine never got as far as to have the file.
    }
    await rm(this.varsPath, {force: true});
  }
}
