// `vm.uefi`: the firmware's services and protocols, through the probe.

import {type Duration, durationSchema} from '../base/duration.ts';
import {InputError} from '../base/errors.ts';
import type {RunStep} from '../host/steps.ts';
import {keys, oneOf, validate} from '../input/validate.ts';
import {call} from './abi/call.ts';
import {type Bound, bind, type Table} from './abi/functions.ts';
import type {At, OutOf} from './abi/type.ts';
import type {Allocations} from './allocations.ts';
import type {Clock} from './clock.ts';
import type {Control} from './control.ts';
import {loadDriver, readDriver} from './drivers.ts';
import {func, POINTER, UINT64} from './efi.ts';
import {type FindOptions, find} from './find.ts';
import {dump} from './handles/dump.ts';
import {type HandleInfo, readHandles} from './handles.ts';
import {
  addressOn,
  allInstances,
  type Declared,
  declarationOf,
  type Instance,
  type Interceptor,
  install,
  instanceOn,
  intercept,
  type Members,
  type MethodName,
} from './instances.ts';
import {createMemory, type Memory} from './memory.ts';
import {SimpleTextInput, SimpleTextInputEx, SimpleTextOutput} from './protocols/index.ts';
import type {BootServices} from './services/boot-services.ts';
import type {RuntimeServices} from './services/runtime-services.ts';
import type {SystemTable} from './services/system-table.ts';

type Functions<T> = T extends Table<infer F> ? Bound<F> : never;

export interface Uefi extends Allocations {
  readonly bootServices: Functions<typeof BootServices>;
  readonly runtimeServices: Functions<typeof RuntimeServices>;
  readonly conIn: Functions<typeof SimpleTextInput>;
  /** The Ex form of the protocol on the system table's ConsoleInHandle. */
  readonly conInEx: Functions<typeof SimpleTextInputEx>;
  readonly conOut: Functions<typeof SimpleTextOutput>;
  readonly memory: Memory;
  readonly clock: Clock;
  /** The probe's own, or the chained probe's while that has control. */
  readonly imageHandle: number;
  systemTable(): Promise<OutOf<typeof SystemTable>>;
  /** The protocol on every handle that has it. */
  all<P extends Declared>(protocol: P): Promise<Instance<P>[]>;
  on<P extends Declared>(handle: number, protocol: P): Promise<Instance<P> | undefined>;
  /** The first instance, now or to come, whose device path matches or that `where` accepts. */
  find<P extends Declared>(protocol: P, options?: FindOptions<P>): Promise<Instance<P>>;
  /** Installs a protocol written in TypeScript, on a new handle unless one is given. Functions left out give EFI_UNSUPPORTED. */
  install<P extends Declared>(
    protocol: P,
    members: Members<P>,
    options?: {handle?: number | undefined},
  ): Promise<Instance<P>>;
  /** Stands in for one function of an instance, for every caller. Gives the function that undoes it. */
  intercept<P extends Declared, Name extends MethodName<P>>(
    protocol: P,
    instance: At,
    name: Name,
    interceptor: Interceptor<P, Name>,
  ): Promise<() => Promise<void>>;
  /** The handle database. Looking changes nothing in it. */
  handles(): Promise<HandleInfo[]>;
  /** The same as text: the device tree, then images and the other handles. */
  dump(): Promise<string>;
  /** Loads and starts a driver, and gives its image handle. It connects nothing. */
  loadDriver(driver: string | Uint8Array): Promise<number>;
  /** Calls any address with up to 16 integers. */
  call(address: number, ...values: (number | bigint | At)[]): Promise<bigint>;
  /** Lets the firmware, or whatever started the chained probe, go on. From `early` it can stop again at `probe`. */
  continue(options?: {to?: 'probe' | undefined}): Promise<void>;
  /** Waits until `probeImage()` has been started and has control. */
  expectChained(options?: {timeout?: Duration | undefined}): Promise<void>;
}

const waitSchema = keys({timeout: durationSchema.optional()});

function present(address: number | undefined): number {
  if (address) return address;
  throw new InputError('the system table has no such console now, as after ExitBootServices()');
}

export function createUefi(control: Control, wait: RunStep, baseDir: string, allocations: Allocations): Uefi {
  const {guest} = control;
  const {bootServices, runtimeServices} = guest;
  return {
    ...allocations,
    bootServices,
    runtimeServices,
    conIn: bind(guest, {...SimpleTextInput, name: 'conIn'}, async () =>
      present((await guest.systemTable()).conIn),
    ),
    conInEx: bind(guest, {...SimpleTextInputEx, name: 'conInEx'}, async () => {
      const handle = present((await guest.systemTable()).consoleInHandle);
      return present(await addressOn(guest, handle, SimpleTextInputEx.guid));
    }),
    conOut: bind(guest, {...SimpleTextOutput, name: 'conOut'}, async () =>
      present((await guest.systemTable()).conOut),
    ),
    memory: createMemory(guest),
    clock: control.clock,
    get imageHandle(): number {
      return guest.imageHandle;
    },
    systemTable: () => guest.step('systemTable', {}, () => guest.systemTable()),
    all: async protocol =>
      guest.step('all', declarationOf(protocol).name, () => allInstances(guest, protocol)),
    on: async (handle, protocol) =>
      guest.step('on', [handle, declarationOf(protocol).name], () => instanceOn(guest, handle, protocol)),

    find: (protocol, options = {}) => find(guest, wait, protocol, options),
    install: async (protocol, members, {handle} = {}) =>
      guest.step('install', declarationOf(protocol).name, () => install(guest, protocol, members, handle)),
    intercept: (protocol, instance, name, interceptor) =>
      guest.step('intercept', name, async () =>
        intercept(guest, declarationOf(protocol), instance, name, interceptor as never),
      ),
    handles: () => guest.step('handles', {}, () => readHandles(control)),
    dump: () => guest.step('dump', {}, async () => dump(await readHandles(control))),
    loadDriver: driver =>
      guest.step('loadDriver', driver, async () =>
        loadDriver(guest, await readDriver(driver, baseDir, control.platform)),
      ),

    call: (address, ...values) =>
      guest.step('call', [address, ...values], async () => {
        const {signature} = func(Object.fromEntries(values.map((_, index) => [index, POINTER])), UINT64);
        const {result} = await call({guest, self: 0}, {address, isIndirect: false}, signature, {...values});
        return BigInt(result as number);
      }),

    async continue(options = {}) {
      const {to} = validate(keys({to: oneOf(['probe']).optional()}), options, 'continue()');
      if (to !== undefined) control.stopAt('readyToBoot');
      await guest.step('continue', options, () => control.release());
      if (to !== undefined)
        await wait('waiting for the probe to get control', signal => control.reach('readyToBoot', signal));
    },

    expectChained: async (options = {}) =>
      wait(
        'waiting for the chained probe to start',
        signal => control.reach('chained', signal),
        validate(waitSchema, options, 'expectChained()'),
      ),
  };
}
