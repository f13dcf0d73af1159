// Finding, installing and wrapping protocol interfaces.
import {FirmwareFailure, InputError} from '../base/errors.ts';
import {didYouMean} from '../input/validate.ts';
import type {Fields, Struct} from './abi/aggregates.ts';
import {call, type Signature, type Values} from './abi/call.ts';
import {
  type Bound,
  bind,
  type Call,
  type Implementation,
  type Protocol,
  type Table,
} from './abi/functions.ts';
import {DEVICE_PATH} from './abi/pointers.ts';
import {POINTER, STATUS} from './abi/scalars.ts';
import {type At, type InOf, load, save, store} from './abi/type.ts';
import type {ProbeGuest} from './probe-guest.ts';
import * as known from './protocols/index.ts';
import {guidOf} from './services/protocol-guid.ts';

/** The name of a protocol that efirig declares, or a declaration of your own. */
export type Declared = keyof typeof known | Protocol;

type FieldsOf<P> = P extends keyof typeof known
  ? FieldsOf<(typeof known)[P]>
  : P extends Table<infer F>
    ? F
    : never;

/** A protocol on one handle. */
export type Instance<P extends Declared> = Bound<FieldsOf<P>> & {
  readonly address: number;
  readonly handle: number;
  /** As text; empty if the handle has none. */
  readonly devicePath: string;
};

export type Members<P extends Declared> = InOf<Struct<FieldsOf<P>>>;

type Signatures<P extends Declared> = {
  [Name in keyof FieldsOf<P> as FieldsOf<P>[Name] extends {signature: Signature}
    ? Name
    : never]: FieldsOf<P>[Name];
};
export type MethodName<P extends Declared> = keyof Signatures<P> & string;

/** Gets a call's parameters, and the function that it stands in for. */
export type Interceptor<P extends Declared, Name extends MethodName<P>> = Signatures<P>[Name] extends {
  signature: {parameters: infer Ps; returns: infer R};
}
  ? (input: Parameters<Implementation<Ps, R>>[0], original: Call<Ps, R>) => ReturnType<Implementation<Ps, R>>
  : never;

export function declarationOf(protocol: Declared): Protocol {
  if (typeof protocol === 'object' && protocol?.layout !== undefined) return protocol;
  const found = Object.values(known).find(({name}) => name === protocol);
  if (found !== undefined) return found as Protocol;
  const cure = `${didYouMean(String(protocol), Object.keys(known))} Declare any other with efi.protocol()`;
  throw new InputError(`unknown protocol "${protocol}"${cure}`);
}

export async function addressOn(
  guest: ProbeGuest,
  handle: number,
  protocol: string,
): Promise<number | undefined> {
  // With a null agent the firmware does not note the opening, so looking changes nothing.
  const found = await guest.bootServices.openProtocol({
    handle,
    protocol,
    agentHandle: 0,
    attributes: 'GET_PROTOCOL',
  });
  return found.status === 'EFI_SUCCESS' ? found.interface : undefined;
}

export async function devicePathOf(
  guest: ProbeGuest,
  handle: number,
  protocol = 'DevicePath',
): Promise<string> {
  const pointer = Buffer.alloc(POINTER.size);
  pointer.writeBigUInt64LE(BigInt((await addressOn(guest, handle, guidOf(protocol))) ?? 0));
  return (await DEVICE_PATH.read(pointer, 0, guest)) ?? '';
}

export async function instanceOn<P extends Declared>(
  guest: ProbeGuest,
  handle: number,
  protocol: P,
): Promise<Instance<P> | undefined> {
  const declaration = declarationOf(protocol);
  const address = await addressOn(guest, handle, declaration.guid);
  if (address === undefined) return undefined;
  const members = bind(guest, declaration, () => address);
  return {...members, address, handle, devicePath: await devicePathOf(guest, handle)} as Instance<P>;
}

export async function allInstances<P extends Declared>(
  guest: ProbeGuest,
  protocol: P,
): Promise<Instance<P>[]> {
  const {buffer: handles} = await guest.bootServices.locateHandleBuffer({protocol: declarationOf(protocol)});
  const instances: Instance<P>[] = [];
  for (const handle of handles) {
    // A timer may have removed a device since.
    const instance = await instanceOn(guest, handle, protocol);
    if (instance !== undefined) instances.push(instance);
  }
  return instances;
}

export async function install<P extends Declared>(
  guest: ProbeGuest,
  protocol: P,
  members: Members<P>,
  on: number | undefined,
): Promise<Instance<P>> {
  const declaration = declarationOf(protocol);
  const {layout} = declaration as Protocol<Fields>;
  const absent = layout.members.filter(
    ({type}) => 'signature' in type && (type.signature as Signature).returns === STATUS,
  );
  const unsupported = Object.fromEntries(absent.map(({name}) => [name, refuse]));
  const address = await store(guest, layout, {...unsupported, ...members} as never);
  const {status, handle} = await guest.bootServices.installProtocolInterface({
    handle: on,
    protocol: declaration,
    interface: address,
  });
  const instance = status === 'EFI_SUCCESS' ? await instanceOn(guest, handle, protocol) : undefined;
  if (instance === undefined) throw new FirmwareFailure(`InstallProtocolInterface() gave ${status}.`);
  return instance;
}

function refuse(): string {
  return 'EFI_UNSUPPORTED';
}

/** Gives the function that puts the original back. */
export async function intercept(
  guest: ProbeGuest,
  declaration: Table,
  {address: self}: At,
  name: string,
  interceptor: (input: Values, original: (input: Values) => Promise<Values>) => unknown,
): Promise<() => Promise<void>> {
  const methods = declaration.layout.members.filter(({type}) => 'signature' in type);
  const member = methods.find(each => each.name === name);
  if (member === undefined) {
    const names = methods.map(each => each.name);
    throw new InputError(`${declaration.name} has no function "${name}"${didYouMean(name, names)}`);
  }
  const {signature} = member.type as {signature?: Signature};
  const at = self + member.offset;
  const address = await load(guest, POINTER, at);
  const original = (input: unknown = {}): Promise<Values> =>
    guest.step(`the original ${declaration.name}.${name}`, input, () =>
      call({guest, self}, {address, isIndirect: false}, signature as Signature, input),
    );
  const standIn = {[name]: (input: Values): unknown => interceptor(input, original)};
  await save(guest, member.type, at, standIn[name]);
  return () => guest.step('restoring', name, () => save(guest, POINTER, at, address));
}
