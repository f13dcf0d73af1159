// The host's end of guest/tracker, which keeps a ledger of all that is allocated, and fails allocations.
import type {Field} from '../../images/struct.ts';
import {InputError} from '../base/errors.ts';
import type {Machine} from '../machine/machine.ts';
import type {Range} from '../platform/platform.ts';
import type {Image} from '../symbols/images.ts';
import {call} from '../uefi/abi/call.ts';
import {load, save} from '../uefi/abi/type.ts';
import type {Control} from '../uefi/control.ts';
import {loadDriver} from '../uefi/drivers.ts';
import {func, POINTER, STATUS, UINTN} from '../uefi/efi.ts';
import {addressOn} from '../uefi/instances.ts';
import {guestProgram} from '../uefi/probe/programs.ts';
import {LoadedImage} from '../uefi/protocols/loaded-image.ts';
import type {Status} from '../uefi/status.ts';
import {Callers} from './callers.ts';
import {
  Held,
  type Misuse,
  mostHelpers,
  mostRecords,
  mostRules,
  Rule,
  Shared,
  sharedFields,
} from './layout.ts';

/** Which allocations of a module fail, counting from 1. */
export interface Failing {
  first: number;
  last: number;
}

/** A rule that fails allocations. It keeps its last state once it is removed, or its machine has stopped. */
export interface ArmedRule {
  readonly state: Rule;
  aimAt(image: Image | undefined): void;
  remove(): void;
}

const signatures = {
  callKeepingTpl: func({target: POINTER, first: POINTER, second: POINTER, third: POINTER}, STATUS),
  checkTpl: func({expected: UINTN}, 'void'),
  checkGuards: func({}, 'void'),
};

const rangeOf = ({base, size}: Image): Range => ({start: base, end: base + size});
const nowhere: Range = {start: 0, end: 0};
const trackers = new WeakMap<Machine, Promise<Tracker>>();

export class Tracker {
  readonly callers: Callers;
  /** Each is called when an image has been loaded, before its entry point runs. */
  readonly onImage = new Set<(image: Image) => void>();
  /** Set by a reset, which the tracker does not outlast. */
  isGone = false;
  readonly #control: Control;
  readonly #rules: (ArmedRule | undefined)[] = Array.from({length: mostRules});

  private constructor(machine: Machine) {
    this.#control = machine.control as Control;
    this.callers = new Callers(machine);
  }

  /** Loads it into the guest, unless that has been done since the last reset. */
  static of(machine: Machine): Promise<Tracker> {
    const known = trackers.get(machine);
    if (known !== undefined) return known;
    const tracker = new Tracker(machine);
    machine.qmp.on('RESET', () => {
      if (tracker.isGone) return;
      for (const rule of tracker.#rules) rule?.remove();
      tracker.isGone = true;
      trackers.delete(machine);
    });
    const loading = tracker.#control.guest.quietly(() => tracker.#load()).then(() => tracker);
    trackers.set(machine, loading);
    return loading;
  }

  get serial(): number {
    return this.#get('serial');
  }

  /** Records what any module acquires from now on. */
  recordAll(): void {
    this.#set('recorded', {start: 0, end: Number.MAX_SAFE_INTEGER});
  }

  /** Records only what this module acquires, guards its pool, and looks out for its misuses. */
  watch(image: Image): void {
    this.#set('isStrict', 1);
    this.#set('recorded', rangeOf(image));
  }

  /** While this is set, a timer of the watched module that fires is a misuse, and its function is not called. */
  set isStopped(value: boolean) {
    this.#set('isStopped', Number(value));
  }

  /** All that has been recorded and not released, the oldest first. */
  async held(): Promise<Held[]> {
    const {guest} = this.#control;
    const ledger = await guest.quietly(async () => {
      // Or a timer event could move records while they are read.
      const {result: oldTpl} = await guest.bootServices.raiseTpl({newTpl: 'TPL_NOTIFY'});
      const bytes = await guest.read(
        this.#get('ledger'),
        Math.min(this.#get('recordCount'), mostRecords) * Held.size,
      );
      await guest.bootServices.restoreTpl({oldTpl});
      return bytes;
    });
    if (this.#get('hasOverflowed'))
      throw new InputError(
        `The guest holds about ${mostRecords} allocations, and efirig can follow no more.`,
      );
    return Array.from({length: ledger.length / Held.size}, (_, index) =>
      Held.read(ledger, index * Held.size),
    ).sort((a, b) => a.serial - b.serial);
  }

  /** Looks at the guards, and gives the misuses since the last call. */
  async takeMisuses(): Promise<Misuse[]> {
    await this.#call('checkGuards', {});
    const count = this.#get('misuseCount');
    if (count === 0) return [];
    const misuses = this.#get('misuses').slice(0, count);
    this.#set('misuseCount', 0);
    return misuses;
  }

  /** Calls a function in the guest. If it returns at another TPL, that is a misuse, and is set right. */
  async callKeepingTpl(target: number, first: number, second = 0, third = 0): Promise<Status> {
    return (await this.#call('callKeepingTpl', {target, first, second, third})).status as Status;
  }

  /** The same check, for calls that were made otherwise. */
  async checkTpl(expected: number): Promise<void> {
    await this.#call('checkTpl', {expected});
  }

  /** The rule does nothing until it is aimed at an image. */
  addRule(failing: Failing): ArmedRule {
    const index = this.#rules.indexOf(undefined);
    if (index < 0) throw new InputError(`at most ${mostRules} can be in force at once; remove() one`);
    const {probe} = this.#control;
    const at = Shared.offsetOf('rules') + index * Rule.size;
    const read = (): Rule => Rule.read(probe.readSpare(at, Rule.size));
    let lastState: Rule | undefined;
    const aim = (module: Range): void => {
      const bytes = Rule.encode({module}).subarray(0, Rule.offsetOf('first'));
      if (lastState === undefined) probe.writeSpare(at, bytes);
    };
    probe.writeSpare(at, Rule.encode(failing));
    const rule: ArmedRule = {
      get state(): Rule {
        return lastState ?? read();
      },
      aimAt: image => aim(image ? rangeOf(image) : nowhere),
      remove: () => {
        if (lastState !== undefined) return;
        aim(nowhere);
        lastState = read();
        this.#rules[index] = undefined;
      },
    };
    this.#rules[index] = rule;
    return rule;
  }

  async #load(): Promise<void> {
    const {guest, probe, platform} = this.#control;
    const driver = {
      name: "efirig's tracker of allocations",
      bytes: guestProgram('tracker.efi', platform),
    };
    await loadDriver(guest, driver, async handle => {
      await this.callers.readImages(-1);
      const onImage = guest.thunk(this, async words => {
        await this.#noteImage(await POINTER.read(words, 0, guest));
        return Buffer.alloc(POINTER.size);
      });
      const helpers = this.callers.helpers.slice(0, mostHelpers).map(rangeOf);
      probe.writeSpare(0, Shared.encode({onImage, helpers}));
      const image = (await addressOn(guest, handle, LoadedImage.guid)) as number;
      const {offset = 0} = LoadedImage.layout.members.find(({name}) => name === 'loadOptions') ?? {};
      await save(guest, POINTER, image + offset, probe.spareAddress);
    });
  }

  /** Takes the address of a Loaded Image protocol. */
  async #noteImage(address: number): Promise<void> {
    const {imageBase, filePath} = await load(this.#control.guest, LoadedImage.layout, address);
    const entry = {base: imageBase, filePath: filePath ?? undefined};
    for (const image of await this.callers.readImages(this.serial, [entry])) {
      // A program may be gone by the time that its leaks are named.
      if (image.guid === undefined) await this.callers.findSymbols(image);
      for (const listener of this.onImage) listener(image);
    }
  }

  #call(name: keyof typeof signatures, input: object): Promise<Record<string, unknown>> {
    const target = {address: this.#get(name), isIndirect: false};
    return call({guest: this.#control.guest, self: 0}, target, signatures[name].signature, input);
  }

  #get<Name extends keyof Shared>(name: Name): Shared[Name] {
    const field = sharedFields[name] as Field<Shared[Name]>;
    return field.read(this.#control.probe.readSpare(Shared.offsetOf(name), field.size), 0);
  }

  #set<Name extends keyof Shared>(name: Name, value: Shared[Name]): void {
    const field = sharedFields[name] as Field<Shared[Name]>;
    const bytes = Buffer.alloc(field.size);
    field.write(bytes, 0, value);
    this.#control.probe.writeSpare(Shared.offsetOf(name), bytes);
  }
}
