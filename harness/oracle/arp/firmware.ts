// Makes the steps `Arp.*` on the firmware.
import {mac, readMac} from '../../net/packets/address.ts';
import type {Instance} from '../../uefi/instances.ts';
import type {Stored} from '../../uefi/memory.ts';
import {Arp} from '../../uefi/protocols/arp.ts';
import type {Values} from '../model/model.ts';
import {Children} from '../stack/children.ts';
import type {Part, PartBench} from '../stack/part.ts';
import {type Input, parseCall} from './inputs.ts';

// Not zeros, so that it shows if a failed request does not fill the buffer with them.
const unwritten = Buffer.alloc(32, 0xaa);

export async function openArp({uefi, handle, events, signal}: PartBench): Promise<Part> {
  const children = await Children.open(uefi, handle, 'ArpServiceBinding', 'Arp');
  const sessions = new Map<string, {event: number; buffer: Stored<Buffer, Uint8Array>}>();

  const macIn = async ({address}: {address: number}): Promise<string> =>
    readMac(await uefi.memory.read(address, mac.size), 0);

  /** An event, and the buffer that goes with it. */
  async function session(name: string): Promise<{event: number; buffer: Stored<Buffer, Uint8Array>}> {
    const known = sessions.get(name);
    if (known !== undefined) return known;
    const buffer = await uefi.memory.allocate(unwritten);
    const event = await events.create(async () => signal(name, {targetHwAddress: await macIn(buffer)}));
    sessions.set(name, {event, buffer});
    return {event, buffer};
  }

  async function request(arp: Instance<'Arp'>, input: Input<'request'>): Promise<Values> {
    const {targetSwAddress, targetHwAddress} = input;
    if (input.event === null) return arp.request({targetSwAddress, targetHwAddress});
    const {event: resolvedEvent, buffer} = await session(input.event);
    await buffer.write(unwritten);
    const {status} = await arp.request({
      targetSwAddress,
      resolvedEvent,
      targetHwAddress: targetHwAddress === null ? null : buffer,
    });
    return status === 'EFI_SUCCESS' ? {status, targetHwAddress: await macIn(buffer)} : {status};
  }

  return {
    async call(fullName, values) {
      const {name, input} = parseCall(fullName, values);
      if (name === 'destroyChild') return children.destroy(input.child);
      const {child, ...parameters} = input;
      if (child === null) return children.callWithoutThis(Arp, name);
      const arp = await children.get(child);
      if (name === 'request') return request(arp, input);
      if (name !== 'cancel') return arp[name](parameters as never);
      const resolvedEvent = input.event === null ? null : (await session(input.event)).event;
      return arp.cancel({targetSwAddress: input.targetSwAddress, resolvedEvent});
    },
    async close() {
      await children.destroyAll();
      for (const {buffer} of sessions.values()) await buffer.free();
    },
  };
}
