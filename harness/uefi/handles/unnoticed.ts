// Looks at the handle database while it stands still, and leaves no trace in it.
import {InputError} from '../../base/errors.ts';
import {Block} from '../abi/block.ts';
import {load, save} from '../abi/type.ts';
import type {Control} from '../control.ts';
import {POINTER, struct, UINT32} from '../efi.ts';
import type {ProbeGuest} from '../probe-guest.ts';
import {BootServices} from '../services/boot-services.ts';

const OpenArguments = struct({
  handle: POINTER,
  protocol: POINTER,
  interface: POINTER,
  agentHandle: POINTER,
  controllerHandle: POINTER,
  attributes: UINT32,
});
const [BY_HANDLE_PROTOCOL, GET_PROTOCOL, TEST_PROTOCOL] = [1, 2, 4];

/** By the address of the real OpenProtocol(), so that all looks share one of the guest's callbacks. */
const thunkKeys = new Map<number, object>();
const turns = new WeakMap<ProbeGuest, Promise<unknown>>();

/** The address of a function's place in the table of boot services. */
export async function serviceAt(
  guest: ProbeGuest,
  service: keyof ProbeGuest['bootServices'],
): Promise<number> {
  const {bootServices} = await guest.systemTable();
  return bootServices + (BootServices.layout.members.find(({name}) => name === service)?.offset ?? 0);
}

/**
 * A driver's GetControllerName() opens its own protocols, which the firmware would note for good. It notes nothing
 * for a null agent, so for the time of `action` OpenProtocol() has a stand-in that passes one.
 */
export async function anonymously(guest: ProbeGuest, action: () => Promise<void>): Promise<void> {
  const slot = await serviceAt(guest, 'openProtocol');
  const address = await load(guest, POINTER, slot);
  const key = thunkKeys.get(address) ?? {};
  thunkKeys.set(address, key);
  const standIn = guest.thunk(key, async words => {
    const block = new Block(guest, OpenArguments.size);
    words.copy(block.bytes, 0, 0, block.size);
    const {attributes} = await OpenArguments.read(words, 0, guest);
    if ([BY_HANDLE_PROTOCOL, GET_PROTOCOL, TEST_PROTOCOL].includes(attributes))
      OpenArguments.write(block, 0, {agentHandle: null});
    return (await guest.invoke({address, isIndirect: false}, block)).result;
  });
  await save(guest, POINTER, slot, standIn);
  await action().finally(() => save(guest, POINTER, slot, address));
}

/** The USB bus driver adds and removes handles from a timer at TPL_CALLBACK. Gives the function that lets it again. */
async function holdTimers({bootServices}: ProbeGuest): Promise<() => Promise<unknown>> {
  // Raising is the only way to learn the TPL, and must not go down.
  const {result: oldTpl} = await bootServices.raiseTpl({newTpl: 'TPL_NOTIFY'});
  if (oldTpl !== 'TPL_NOTIFY') await bootServices.restoreTpl({oldTpl: 'TPL_CALLBACK'});
  return () => bootServices.restoreTpl({oldTpl});
}

export async function unnoticed<T>({guest, probe}: Control, look: () => Promise<T>): Promise<T> {
  const run = async (): Promise<T> => {
    if ((await guest.systemTable()).bootServices === 0)
      throw new InputError('there are no handles after ExitBootServices()');
    const release = await holdTimers(guest);
    try {
      return await look();
    } finally {
      await release();
    }
  };
  // Two looks at once would undo each other's preparations in the wrong order. A callback's is nested.
  if (probe.isInCallback) return run();
  const outcome = (turns.get(guest) ?? Promise.resolve()).then(run, run);
  turns.set(guest, outcome);
  return outcome;
}
