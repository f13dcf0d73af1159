import {mkdirSync, writeFileSync} from 'node:fs';
import {basename, join} from 'node:path';
import {HostError, InputError, messageOf, Skip} from '../base/errors.ts';
import {oneOf, validate} from '../input/validate.ts';
import type {BootOptions} from '../machine/options.ts';
import type {Firmware} from '../platform/firmware.ts';
import {type IpxeKind, ipxeKinds, kindOfIpxe, systemIpxe} from '../platform/ipxe-files.ts';
import type {Architecture} from '../platform/platform.ts';
import type {Scope} from '../vm/scope.ts';
import type {Vm} from '../vm/vm.ts';
import type {ModuleName} from './module-names.ts';
import {needsSchema, type Variant} from './scenario-options.ts';

/** What a scenario's body is given. */
export interface Rig {
  /** Starts a machine, with the scenario's options as defaults. It is stopped when the scenario ends. */
  boot(options?: BootOptions): Promise<Vm>;
  /** This run's `policy`, `usbController` and value of each of `variants`. */
  readonly variant: Variant;
  /** The firmware under test. */
  readonly firmware: {readonly path: string; readonly sha256: string};
  /** The processor that it is for. */
  readonly arch: Architecture;
  /** The path of the iPXE program, from `--ipxe` or the system. Reading it skips the scenario when there is none. */
  readonly ipxe: string;
  /** What `--ipxe` named. Without it, `ipxe.efi`; or `rom`, QEMU's own, if the system has no other. */
  readonly ipxeKind: IpxeKind;
  /** Skips if `--ipxe` named another kind; without it the system's is taken. Gives a program's path. */
  needIpxe(kind: 'rom'): undefined;
  needIpxe(kind: Exclude<IpxeKind, 'rom'>): string;
  /** As the option `needs`, for modules that only some variants need. */
  need(modules: ModuleName | readonly ModuleName[]): Promise<void>;
  /** Ends the scenario as skipped. The reason names what is missing. */
  skip(reason: string): never;
  /** Keeps a file among the scenario's artifacts, and gives its path. */
  attach(name: string, content: string | Uint8Array): string;
}

interface RigParts extends Pick<Rig, 'variant'> {
  firmware: Firmware;
  scope: Scope;
  skipWithout(modules: ModuleName[]): Promise<void>;
  ipxe: string | undefined;
  artifactsDir: string;
  /** Receives the path of each attached file. */
  attached: string[];
}

const kindNames = {'ipxe.efi': 'an ipxe.efi', 'snponly.efi': 'an snponly.efi', rom: "iPXE's option ROM"};

export function createRig({
  scope,
  skipWithout,
  variant,
  firmware,
  ipxe,
  artifactsDir,
  attached,
}: RigParts): Rig {
  const ipxeKind = ipxe === undefined ? 'rom' : kindOfIpxe(ipxe);
  const needIpxe = (kind: IpxeKind): string | undefined => {
    validate(oneOf(ipxeKinds), kind, 'rig.needIpxe()');
    const isUsers = ipxe !== undefined && ipxe !== systemIpxe('ipxe.efi', firmware.platform);
    if (isUsers && kind !== ipxeKind)
      skip(`This needs ${kindNames[kind]}, and --ipxe gave ${kindNames[ipxeKind]}`);
    if (kind === 'rom') return undefined;
    if (isUsers) return ipxe;
    return (
      systemIpxe(kind, firmware.platform) ??
      skip(
        `There is no ${kind} for ${firmware.platform.efiArchitecture}: install an ipxe package that has one, or give --ipxe FILE`,
      )
    );
  };
  return {
    boot: (options = {}) => scope.boot(options),
    variant: Object.freeze({...variant}),
    firmware: Object.freeze({path: firmware.path, sha256: firmware.sha256}),
    arch: firmware.platform.architecture,
    get ipxe(): string {
      return needIpxe(ipxeKind === 'rom' ? 'ipxe.efi' : ipxeKind) as string;
    },
    ipxeKind,
    needIpxe: needIpxe as Rig['needIpxe'],
    need: modules => skipWithout([validate(needsSchema, modules, 'rig.need()')].flat()),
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
