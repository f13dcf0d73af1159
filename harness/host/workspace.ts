import {rm} from 'node:fs/promises';
import {join} from 'node:path';
import {ofCurrentCase, withCurrentCase} from '../base/current-case.ts';
import {temporaryFolder} from './temporary.ts';

let outside: Workspace | undefined;

/**
 * What the machines of one scenario share. Disks and devices are only descriptions, which several
 * scenarios may have in common; their state lives here, so that none passes from one to another.
 */
export class Workspace {
  /** MAC addresses in use. */
  readonly macs = new Set<string>();
  readonly #baseDir: string | undefined;
  #folder: string | undefined;
  #files = 0;

  constructor(baseDir?: string) {
    this.#baseDir = baseDir;
  }

  /** The running scenario's, or outside the runner the one of the whole process. */
  static get current(): Workspace {
    outside ??= new Workspace();
    return ofCurrentCase(Workspace) ?? outside;
  }

  /** What relative paths start from. */
  get baseDir(): string {
    return this.#baseDir ?? process.cwd();
  }

  run<T>(action: () => T): T {
    return withCurrentCase([this], action);
  }

  /** An unused path for a file that goes with the workspace. */
  file(name: string): string {
    this.#folder ??= temporaryFolder();
    return join(this.#folder, `${++this.#files}-${name}`);
  }

  async remove(): Promise<void> {
    if (this.#folder !== undefined) await rm(this.#folder, {recursive: true, force: true});
  }
}
