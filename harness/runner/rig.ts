import {mkdirSync, writeFileSync} from 'node:fs';
import {basename, join} from 'node:path';
import {HostError, InputError, messageOf} from '../errors.ts';
import type {BootOptions} from '../vm/options.ts';
import type {Scope} from '../vm/scope.ts';
import type {Vm} from '../vm/vm.ts';
import type {Variant} from './scenario-options.ts';

/** What a scenario's body is given. */
export interface Rig {
  /** Starts a machine, with the scenario's options as defaults. It is stopped when the scenario ends. */
  boot(options?: BootOptions): Promise<Vm>;
  /** This run's `policy`, `usbController` and value of each of `variants`. */
  readonly variant: Variant;
  /** The firmware under test. */
  readonly firmware: {readonly path: string; readonly sha256: string};
  /** The path of ipxe.efi, from `--ipxe` or the system. Reading it skips the scenario when there is none. */
  readonly ipxe: string;
  /** Ends the scenario as skipped. The reason names what is missing. */
  skip(reason: string): never;
  /** Keeps a file among the scenario's artifacts, and gives its path. */
  attach(name: string, content: string | Uint8Array): string;
}

/** Thrown to end a scenario as skipped. */
export class Skip extends Error {
  override name = 'Skip';
}

interface RigParts extends Pick<Rig, 'variant' | 'firmware'> {
  scope: Scope;
  ipxe: string | undefined;
  artifactsDir: string;
  /** Receives the path of each attached file. */
  attached: string[];
}

export function createRig({scope, variant, firmware, ipxe, artifactsDir, attached}: RigParts): Rig {
  return {
    boot: (options = {}) => scope.boot(options),
    variant: Object.freeze({...variant}),
    firmware: Object.freeze({path: firmware.path, sha256: firmware.sha256}),
    get ipxe(): string {
      return ipxe ?? skip('There is no ipxe.efi: install the ipxe package, or give --ipxe FILE');
    },
    skip,
    attach(name, content) {
      if (typeof name !== 'string' || name !== basename(name) || /^\.*$/.test(name)) {
        throw new InputError(
          `rig.attach(): ${JSON.stringify(name)} is not a file name; give one like "dump.bin"`,
        );
      }
      if (typeof content !== 'string' && !(content instanceof Uint8Array)) {
        throw new InputError(`rig.attach(): the content of "${name}" must be a string or bytes`);
      }
      // A folder of their own, so that no name can replace a machine's log.
      const folder = join(artifactsDir, 'attached');
      const path = join(folder, name);
      try {
        mkdirSync(folder, {recursive: true});
        writeFileSync(path, content);
      } catch (error) {
        throw new HostError(`rig.attach(): "${name}" could not be written: ${messageOf(error)}`);
      }
      attached.push(path);
      return path;
    },
  };
}

function skip(reason: string): never {
  if (typeof reason !== 'string' || reason.trim() === '') {
    throw new InputError("rig.skip() needs a reason that names what is missing, such as 'no TPM support'");
  }
  throw new Skip(reason);
}
