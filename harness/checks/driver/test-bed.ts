// One machine on which the driver under test is stopped, started and used.
import {noSuchModule} from '../../allocations/allocations.ts';
import {type Holdings, holdingsOf} from '../../allocations/growth.ts';
import type {Held} from '../../allocations/layout.ts';
import {Tracker} from '../../allocations/tracker.ts';
import {InputError, Skip} from '../../base/errors.ts';
import type {Machine} from '../../machine/machine.ts';
import type {BootOptions} from '../../machine/options.ts';
import type {Image} from '../../symbols/images.ts';
import {load} from '../../uefi/abi/type.ts';
import type {Control} from '../../uefi/control.ts';
import {POINTER} from '../../uefi/efi.ts';
import {serviceAt} from '../../uefi/handles/unnoticed.ts';
import {addressOn, devicePathOf} from '../../uefi/instances.ts';
import {protocolNames} from '../../uefi/protocol-names.ts';
import {DriverBinding} from '../../uefi/protocols/driver-binding.ts';
import type {Status} from '../../uefi/status.ts';
import {standardFeatures} from '../../vm/features.ts';
import type {Scope} from '../../vm/scope.ts';
import {machineOf, type Vm} from '../../vm/vm.ts';
import {exercise} from './exercises.ts';
import {describeMisuse, describeOpening, type Finding} from './findings.ts';
import {type Subject, SubjectWatch} from './subject.ts';

/** What every check is given. */
export interface Setting {
  scope: Scope;
  subject: Subject;
  /** A new description of the machine, with the steps that use its devices, if the user has written any. */
  describe(): {machine: BootOptions; steps: readonly ((vm: Vm) => Promise<unknown>)[]};
  /** Takes what the result should say whatever its verdict. */
  notes: string[];
}

/** A controller that the driver manages, and the handle of the binding by which it does. */
export interface Managed {
  agent: number;
  controller: number;
  /** Its device path, as text. */
  name: string;
}

const TPL_APPLICATION = 4;
/** Of firmware time, in units of 100 ns: how long a stopped driver's timers get to fire. */
const tenSeconds = 100_000_000;

export class TestBed {
  readonly vm: Vm;
  readonly machine: Machine;
  readonly tracker: Tracker;
  readonly watch: SubjectWatch;
  /** The devices of the first `stop()`, which `start()` then starts the driver on. */
  devices: Managed[] = [];
  /** What `use()` has done so far, in a word or two each. */
  readonly uses = new Set<string>();
  readonly #steps: ReturnType<Setting['describe']>['steps'];
  readonly #roles: (string | undefined)[];
  readonly #guest: Control['guest'];

  private constructor(vm: Vm, tracker: Tracker, steps: ReturnType<Setting['describe']>['steps']) {
    this.vm = vm;
    this.machine = machineOf(vm);
    this.tracker = tracker;
    this.watch = this.machine.features[0] as SubjectWatch;
    this.#steps = steps;
    this.#roles = this.machine.hardware.devices.map(({definition}) => definition.role);
    this.#guest = (this.machine.control as Control).guest;
  }

  /** The firmware has connected everything by the time this returns. */
  static async boot(setting: Setting): Promise<TestBed> {
    const bed = await TestBed.#bootTo(setting, undefined);
    const {name} = setting.subject;
    if (bed.watch.image === undefined)
      throw new InputError(`--module: ${noSuchModule(name, bed.tracker.callers.images)}`);
    if ((await bed.managed()).length === 0)
      throw new InputError(
        `${name} was started on no device, so nothing was checked; give the machine one that it drives`,
      );
    return bed;
  }

  /**
   * Takes a fraction of the time, since it does without BDS and connects only the PCI devices that lead to those of
   * `earlier`. Gives nothing if the driver needs more than that.
   */
  static async bootLike(setting: Setting, earlier: TestBed): Promise<TestBed | undefined> {
    const hasRole = (role: string): boolean => earlier.#roles.includes(role);
    // With a display, page 0 is unmapped only at the end of BDS.
    if (earlier.hasSteps || hasRole('display')) return undefined;
    const bed = await TestBed.#bootTo(setting, 'early');
    const {uefi} = bed.vm;
    const wanted = earlier.devices.map(({name}) => name);
    const pciDevices = await uefi.all('PciIo');
    // The network stack does not start without the RNG.
    for (const {handle} of hasRole('nic') ? pciDevices : [])
      await uefi.bootServices.connectController({controllerHandle: handle});
    for (const {handle, devicePath} of pciDevices)
      if (wanted.some(name => name.startsWith(devicePath))) await bed.connect(handle);
    const found = (await bed.managed()).map(({name}) => name);
    if (wanted.every(name => found.includes(name))) return bed;
    await bed.vm.stop();
    return undefined;
  }

  static async #bootTo(
    {scope, subject, describe, notes}: Setting,
    early: 'early' | undefined,
  ): Promise<TestBed> {
    const {machine, steps} = describe();
    class Watch extends SubjectWatch {
      constructor(watched: Machine) {
        super(watched, subject, notes);
      }
    }
    const to = early ?? (steps.length > 0 && machine.to !== 'probe' ? 'shell' : 'probe');
    const vm = await scope.boot(
      {policy: 'connect-all', nullGuard: true, oracle: false, ...machine, to},
      {features: [Watch, ...standardFeatures]},
    );
    return new TestBed(vm, await Tracker.of(machineOf(vm)), steps);
  }

  get image(): Image {
    return this.watch.image as Image;
  }

  get hasSteps(): boolean {
    return this.#steps.length > 0;
  }

  /** Without the buffers that it has given to the drivers above it, which are theirs to free. */
  async holdings(): Promise<Holdings> {
    const own = (await this.tracker.held()).filter(({isHandedOut}) => !isHandedOut);
    return holdingsOf(own, this.tracker.callers, this.image);
  }

  /** The controllers for which it has something open BY_DRIVER now, the oldest first. */
  async managed(): Promise<Managed[]> {
    const all: Managed[] = [];
    for (const opening of await this.#openings()) {
      const {detail: agent, controller} = opening;
      if (!all.some(each => isFor(each, opening)))
        all.push({agent, controller, name: await this.#nameOf(controller)});
    }
    return all;
  }

  /** Disconnects it from each device once. */
  async stop(): Promise<Finding[]> {
    const guest = this.#guest;
    const disconnect = await load(guest, POINTER, await serviceAt(guest, 'disconnectController'));
    const [stopped, findings]: [Managed[], Finding[]] = [[], []];
    for (const device of await this.managed()) {
      // A network driver opens a child of the driver below it, and is stopped through that. Its own children go with it.
      const opening = (await this.#openings()).find(each => isFor(device, each));
      if (opening === undefined) continue;
      const stop = (): Promise<Status> =>
        guest.step('Stop', device.name, () =>
          this.tracker.callKeepingTpl(disconnect, opening.key, device.agent),
        );
      let status = await stop();
      // A driver may refuse for as long as its device is in use.
      if (status !== 'EFI_SUCCESS') status = await this.#stopDriversAbove(device.agent).then(stop);
      if (status !== 'EFI_SUCCESS')
        findings.push({text: `Disconnecting it from ${device.name} gave ${status}.`});
      stopped.push(device);
    }
    if (this.devices.length === 0) this.devices = stopped;
    return [...findings, ...(await this.leftOpen('Stop()', () => true))];
  }

  /** Calls its binding, and so starts no other driver. Gives the devices on which that failed, and why. */
  async start(): Promise<Map<Managed, Finding>> {
    const failures = new Map<Managed, Finding>();
    for (const device of this.devices) {
      const failure =
        (await this.#callBinding('Supported', device)) ?? (await this.#callBinding('Start', device));
      if (failure !== undefined) failures.set(device, failure);
    }
    return failures;
  }

  /** Runs the user's steps, or else exercises the protocols that it has installed since the tracker's `serial`. */
  async use(serial: number): Promise<void> {
    const {vm} = this;
    const installed = (await this.tracker.held()).filter(
      held => held.serial > serial && (held.kind === 'handle' || held.kind === 'protocol'),
    );
    const used = this.hasSteps ? [] : await exercise(vm, installed);
    if (used.length === 0) {
      for (const {controller} of await this.managed()) await this.connect(controller);
      used.push(this.hasSteps ? 'the steps' : 'the drivers above it');
    }
    for (const use of used) this.uses.add(use);
    for (const step of this.#steps) await step(vm);
    if (this.machine.spec.to !== 'shell') await this.tracker.checkTpl(TPL_APPLICATION);
  }

  async connect(controllerHandle: number): Promise<void> {
    await this.vm.uefi.bootServices.connectController({controllerHandle, recursive: true});
  }

  /** Starts, uses and stops it. Gives what kept it from that. */
  async cycle(): Promise<Finding[]> {
    const {serial} = this.tracker;
    const failures = await this.start();
    if (failures.size > 0) return [...failures.values()];
    await this.use(serial);
    return this.stop();
  }

  /** What it has open BY_DRIVER for the controllers that `isWanted` accepts. */
  async leftOpen(after: string, isWanted: (controller: number) => boolean): Promise<Finding[]> {
    const findings: Finding[] = [];
    for (const opening of await this.#openings()) {
      if (isWanted(opening.controller)) findings.push(await describeOpening(this, opening, after));
    }
    return findings;
  }

  /** The double frees, overruns and the like since the last call. */
  async misuses(): Promise<Finding[]> {
    const findings: Finding[] = [];
    for (const misuse of await this.tracker.takeMisuses()) findings.push(await describeMisuse(this, misuse));
    return findings;
  }

  /** For a driver that is stopped on all devices. A timer that fires is among the next `misuses()`. */
  async giveTimersTime(): Promise<void> {
    const {bootServices, clock} = this.vm.uefi;
    const {event} = await bootServices.createEvent({type: 'EVT_TIMER'});
    this.tracker.isStopped = true;
    await clock.speedUp(100);
    await bootServices.setTimer({event, type: 'TimerRelative', triggerTime: tenSeconds});
    await this.vm.waitFor(
      'ten seconds of firmware time to pass',
      async () => (await bootServices.checkEvent({event})).status === 'EFI_SUCCESS',
    );
    await clock.speedUp(1);
    this.tracker.isStopped = false;
    await bootServices.closeEvent({event});
  }

  /** For the result, so that a pass says what it is evidence of. */
  get summary(): string {
    const uses = this.uses.size > 0 ? `, used through ${[...this.uses].join(' and ')}` : '';
    return `Checked on ${this.devices.map(({name}) => name).join(' and ')}${uses}.`;
  }

  /** If one of them does not let go, this driver cannot stop, and is not to blame for it. */
  async #stopDriversAbove(ownAgent: number): Promise<void> {
    const {bootServices} = this.vm.uefi;
    for (const {kind, key: handle, guid: protocol} of await this.tracker.held()) {
      if (kind !== 'handle' && kind !== 'protocol') continue;
      const holders = async (how: 'BY_DRIVER' | 'BY_CHILD_CONTROLLER'): Promise<number[]> =>
        ((await bootServices.openProtocolInformation({handle, protocol})).entryBuffer ?? [])
          .filter(({attributes, agentHandle}) => attributes.includes(how) && agentHandle !== ownAgent)
          .map(({agentHandle}) => agentHandle);
      for (const driverImageHandle of await holders('BY_DRIVER'))
        await bootServices.disconnectController({controllerHandle: handle, driverImageHandle});
      if ([...(await holders('BY_DRIVER')), ...(await holders('BY_CHILD_CONTROLLER'))].length === 0) continue;
      const name = protocolNames.get(protocol) ?? protocol;
      throw new Skip(
        `This needs the drivers above it to stop, and one does not let go of ${name} on ${await this.#nameOf(handle)}.`,
      );
    }
  }

  async #openings(): Promise<Held[]> {
    return (await this.tracker.held()).filter(({kind}) => kind === 'opening');
  }

  async #nameOf(handle: number): Promise<string> {
    return (
      (await this.#guest.quietly(() => devicePathOf(this.#guest, handle))) || 'a handle without a device path'
    );
  }

  async #callBinding(
    name: 'Supported' | 'Start',
    {agent, controller, name: path}: Managed,
  ): Promise<Finding | undefined> {
    const guest = this.#guest;
    const status = await guest.step(name, path, async () => {
      const binding = await addressOn(guest, agent, DriverBinding.guid);
      if (binding === undefined)
        throw new InputError(`the driver opens ${path} with an agent that has no driver binding`);
      const {offset = 0} = DriverBinding.layout.members.find(each => each.name === name.toLowerCase()) ?? {};
      return this.tracker.callKeepingTpl(await load(guest, POINTER, binding + offset), binding, controller);
    });
    return status === 'EFI_SUCCESS'
      ? undefined
      : {text: `It does not start again on ${path}: ${name}() gave ${status}.`};
  }
}

function isFor({agent, controller}: Managed, opening: Held): boolean {
  return opening.detail === agent && opening.controller === controller;
}
