// Memory and calls of any size, over the probe's small requests.

import {AsyncLocalStorage} from 'node:async_hooks';
import {FirmwareFailure, InputError, TimedOut, thrownBy} from '../base/errors.ts';
import type {RunStep} from '../host/steps.ts';
import {type Block, pointerSize} from './abi/block.ts';
import {bind} from './abi/functions.ts';
import type {Guest, Target} from './abi/guest.ts';
import {load} from './abi/type.ts';
import {dataSize, mostArguments} from './probe/mailbox.ts';
import type {Callback, Probe} from './probe/probe.ts';
import {BootServices} from './services/boot-services.ts';
import {RuntimeServices} from './services/runtime-services.ts';
import {SystemTable} from './services/system-table.ts';
import {show} from './show.ts';

export interface GuestOwner {
  wait: RunStep;
  log(line: string): void;
  fail(error: unknown): void;
}

/** Set within a call, so that the calls that it is made of are neither steps nor logged. */
const within = new AsyncLocalStorage<boolean>();

export class ProbeGuest implements Guest {
  /** The image handle of the chained probe, while one has control. */
  chainedImage: number | undefined;
  readonly bootServices = bind(this, BootServices, async () => (await this.#services()).bootServices);
  readonly runtimeServices = bind(
    this,
    RuntimeServices,
    async () => (await this.#services()).runtimeServices,
  );
  #tables: {bootServices: number; runtimeServices: number} | undefined;
  readonly #probe: Probe;
  readonly #owner: GuestOwner;
  /** The callbacks that are running, and the calls that they are making. */
  readonly #nested = new Set<{title: string}>();

  constructor(probe: Probe, owner: GuestOwner) {
    this.#probe = probe;
    this.#owner = owner;
  }

  get imageHandle(): number {
    return this.chainedImage ?? this.#probe.header.imageHandle;
  }

  async systemTable(): Promise<Awaited<ReturnType<typeof SystemTable.read>>> {
    // The header is empty until the probe has started.
    if (this.#probe.header.systemTable === 0) await this.#probe.exchange(() => ({}));
    return load(this, SystemTable, this.#probe.header.systemTable);
  }

  /** The guest was reset. */
  forget(): void {
    this.chainedImage = undefined;
    this.#tables = undefined;
  }

  async #services(): Promise<{bootServices: number; runtimeServices: number}> {
    this.#tables ??= await this.systemTable();
    return this.#tables;
  }

  async read(address: number, size: number): Promise<Buffer> {
    const pieces: Buffer[] = [];
    for (let done = 0; done < size; done += dataSize) {
      const out = {address: address + done, size: Math.min(dataSize, size - done)};
      pieces.push((await this.#probe.exchange(() => ({out}))).bytes);
    }
    return Buffer.concat(pieces);
  }

  async write(address: number, bytes: Buffer): Promise<void> {
    for (let done = 0; done < bytes.length; done += dataSize) {
      await this.#probe.exchange(() => ({
        in: {address: address + done, bytes: bytes.subarray(done, done + dataSize)},
      }));
    }
  }

  async allocate(size: number): Promise<number> {
    const {status, buffer} = await this.bootServices.allocatePool({size});
    if (status === 'EFI_SUCCESS') return buffer;
    throw new InputError(`the guest has no room for ${size} bytes (${status}); give it more "memory"`);
  }

  async free(address: number): Promise<void> {
    await this.bootServices.freePool({buffer: address});
  }

  async invoke(target: Target, block: Block): Promise<{result: Buffer; bytes: Buffer}> {
    const callWith = (bytes: Buffer): Target & {arguments: Buffer} => ({
      ...target,
      arguments: bytes.subarray(0, mostArguments * pointerSize),
    });
    if (block.size <= dataSize) {
      return this.#probe.exchange(address => {
        const bytes = block.at(address);
        return {in: {address, bytes}, call: callWith(bytes), out: {address, size: bytes.length}};
      });
    }
    const address = await this.allocate(block.size);
    const lent = block.at(address);
    await this.write(address, lent);
    const {result} = await this.#probe.exchange(() => ({call: callWith(lent)}));
    const bytes = await this.read(address, block.size);
    await this.free(address);
    return {result, bytes};
  }

  thunk(key: object, callback: Callback): number {
    return this.#probe.thunk(key, callback);
  }

  async step<T>(name: string, input: unknown, action: () => Promise<T>): Promise<T> {
    if (within.getStore()) return action();
    const title = `${name}(${show(input).replace(/^\{\}$/, '')})`;
    const run = (): Promise<T> => within.run(true, action);
    try {
      // A callback comes when the guest likes, so its calls are no steps that the scenario must await.
      const result = await (this.#probe.isInCallback
        ? this.#nesting(title, run)
        : this.#owner.wait(`calling ${title}`, run, {isTransient: true, explain: () => this.#explain()}));
      this.#owner.log(`${title}${result === undefined ? '' : ` -> ${show(result)}`}`);
      return result;
    } catch (error) {
      this.#owner.log(`${title} failed`);
      const Failure = error instanceof TimedOut ? TimedOut : FirmwareFailure;
      if (error instanceof FirmwareFailure)
        throw new Failure(`${title} did not return. ${error.message}`, {cause: error});
      throw error instanceof InputError
        ? new InputError(`${name}(): ${error.message}`, {cause: error})
        : error;
    }
  }

  async serve<T>(name: string, input: unknown, handler: () => Promise<T>): Promise<T | undefined> {
    const title = `the callback ${name}(${show(input)})`;
    try {
      const result = await this.#nesting(title, () => within.run(false, handler));
      this.#owner.log(`${title} -> ${show(result)}`);
      return result;
    } catch (error) {
      // A callback that the end of the machine cut short has done nothing wrong.
      if (this.#probe.isInCallback) this.#owner.fail(thrownBy(`The callback ${name}()`, error));
      return undefined;
    }
  }

  quietly<T>(action: () => Promise<T>): Promise<T> {
    return within.run(true, action);
  }

  async #nesting<T>(title: string, action: () => Promise<T>): Promise<T> {
    const entry = {title};
    this.#nested.add(entry);
    try {
      return await action();
    } finally {
      this.#nested.delete(entry);
    }
  }

  #explain(): string {
    if (this.#nested.size > 0)
      return `It is within ${[...this.#nested].map(({title}) => title).join(', within ')}.`;
    return this.#probe.hasControl
      ? ''
      : 'The probe did not get control: that needs boot services, and a TPL below TPL_CALLBACK.';
  }
}
