// Each run reads its binaries anew. A command of several runs must not mix two builds of one file, or it would blame
// a patch, or flakiness, for the user's rebuild.
import type {Results} from '../../../reports/results.ts';
import {InputError, messageOf} from '../../base/errors.ts';
import {stampOf} from '../../input/host-files.ts';
import {defaultPlatform} from '../../platform/platforms.ts';
import {describeBench, type FirmwareFlags, prepareBench} from '../../runner/bench.ts';
import {type RunListener, type RunOptions, runScenarios} from '../../runner/run.ts';

export type Binaries = Awaited<ReturnType<typeof describeBench>>;

const cure = 'run this again when the build has finished, or give it a copy';

export class SteadyBinaries {
  /** As first seen, by what a message calls the file. */
  readonly #hashes = new Map<string, string | undefined>();
  readonly #readBefore = new Set<string>();
  #first: {arch: string; path: string} | undefined;

  /** Reads what `flags` name, and refuses a file that is not as it was the last time. */
  async describe(flags: FirmwareFlags): Promise<Binaries> {
    const key = JSON.stringify([flags.firmware, flags.vars, flags.ipxe, flags.driver]);
    const binaries = await prepareBench(flags)
      .then(describeBench)
      .catch((error: unknown) => {
        if (!this.#readBefore.has(key)) throw error;
        throw new InputError(`A binary has changed while it was being tested; ${cure}. ${messageOf(error)}`);
      });
    this.#readBefore.add(key);
    this.#hold(flags, binaries);
    this.expectSameProcessor(binaries);
    return binaries;
  }

  /** Verdicts differ between processors with no change at all, since their boards and drivers do. */
  expectSameProcessor({arch = defaultPlatform.architecture, firmware: {path}}: Binaries): void {
    this.#first ??= {arch, path};
    if (this.#first.arch === arch) return;
    throw new InputError(
      `${this.#first.path} is firmware for ${this.#first.arch} and ${path} for ${arch}, so their verdicts cannot be compared; ` +
        "give builds for one processor, and name it with --arch if one side has the system's firmware",
    );
  }

  /** As `runScenarios()`, but it throws if it is stopped, or has not had the binaries of the runs before it. */
  async run(options: RunOptions, listener: RunListener, signal: AbortSignal): Promise<Results> {
    await this.describe(options);
    const record = await runScenarios(options, listener, signal);
    signal.throwIfAborted();
    this.#hold(options, record);
    // A run holds the others in memory, but each of its machines opens this one.
    if (record.ipxe !== undefined) this.#expect(record.ipxe.path, stampOf(record.ipxe.path));
    return record;
  }

  #hold(flags: FirmwareFlags, {firmware, varsSha256, ipxe, drivers = []}: Binaries): void {
    // As the user named it: a Build tree may come to stand for another image.
    const image = flags.firmware ?? firmware.path;
    this.#expect(image, firmware.sha256);
    this.#expect(`The variable store ${flags.vars ?? `of ${image}`}`, varsSha256);
    for (const {path, sha256} of [...(ipxe ? [ipxe] : []), ...drivers]) this.#expect(path, sha256);
  }

  #expect(name: string, sha256: string | undefined): void {
    if (this.#hashes.has(name) && this.#hashes.get(name) !== sha256)
      throw new InputError(`${name} has changed while it was being tested; ${cure}`);
    this.#hashes.set(name, sha256);
  }
}
