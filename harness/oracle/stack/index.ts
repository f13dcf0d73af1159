// The subject `ip4`: edk2's ARP and IP4 drivers on top of the NIC's.
import {InputError} from '../../base/errors.ts';
import type {Uefi} from '../../uefi/uefi.ts';
import {openArp} from '../arp/index.ts';
import {openIp4} from '../ip4/index.ts';
import type {Values} from '../model/model.ts';
import type {Bench, Subject} from '../twin/subject.ts';
import {type Drivers, findDrivers} from './drivers.ts';
import {Events} from './events.ts';
import {initialStack, type StackState, stackModel} from './model.ts';
import type {Part} from './part.ts';

/** What outlasts a restart. */
const machines = new WeakMap<Uefi, {drivers: Drivers; events: Events}>();

function cable({setLink}: Bench, drivers: Drivers): Part {
  let isPulled = false;
  const call = async (name: string): Promise<Values> => {
    if (name !== 'cable.plug' && name !== 'cable.pull')
      throw new InputError(`unknown call "${name}"; there are cable.pull and cable.plug`);
    isPulled = name === 'cable.pull';
    await setLink(!isPulled);
    await drivers.senseMedia();
    return {};
  };
  return {
    call,
    async close() {
      if (isPulled) await call('cable.plug');
    },
  };
}

export const ip4Subject: Subject<StackState> = {
  model: stackModel,
  async open(bench) {
    const {uefi} = bench;
    const machine = machines.get(uefi) ?? {drivers: await findDrivers(bench), events: new Events(uefi)};
    machines.set(uefi, machine);
    const {drivers, events} = machine;
    await drivers.start();
    const ip4 = await openIp4({...bench, events}, drivers.poll);
    // By the prefix of their calls. They are closed in this order, so the upper ones come first.
    const parts = new Map<string, Part>([
      ['Ip4', ip4],
      ['Ip4Config2', ip4],
      ['Arp', await openArp({...bench, events})],
      ['cable', cable(bench, drivers)],
    ]);
    return {
      state: initialStack(bench.mac),
      call(name, input) {
        const part = parts.get(name.split('.')[0] ?? '');
        if (part !== undefined) return part.call(name, input);
        const prefixes = [...parts.keys()].map(prefix => `"${prefix}."`).join(' or ');
        throw new InputError(`unknown call "${name}"; those of the subject ip4 start with ${prefixes}`);
      },
      poll: drivers.poll,
      close: () =>
        events.closeAfter(async () => {
          for (const part of new Set(parts.values())) await part.close();
          await drivers.stop();
        }),
    };
  },
};
