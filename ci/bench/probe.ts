import {boot, virtioNet} from '../../harness/index.ts';
import type {Row} from './row.ts';
import {race, showSeconds} from './timing.ts';

const calls = 5000;
const megabytes = 32;

function rate(what: string, value: number, unit: string, target: number): Row {
  const show = (number: number): string => `${Math.round(number).toLocaleString('en')} ${unit}`;
  return {
    what,
    efirig: show(value),

    target: `at least ${show(target)}`,
    met: value >= target,
  };
}

export async function run(): Promise<Row[]> {
  // With a NIC, so that the network stack's timers run on every tick.
  const vm = await boot({to: 'probe', devices: [virtioNet()]});
  const {bootServices, memory, clock} = vm.uefi;
  const data = Buffer.alloc(megabytes * 1e6, 0x5a);
  const {address} = await memory.allocate(data.length);
  const callMany = async (): Promise<void> => {
    for (let count = 0; count < calls; count++) await bootServices.getNextMonotonicCount();
  };
  const [calling = 0, writing = 0, reading = 0] = await race(
    3,
    callMany,
    () => memory.write(address, data),
    () => memory.read(address, data.length),
  );
  await clock.freeze();
  const [advancing = 0] = await race(3, () => clock.advance('400s'));
  await vm.stop();
  return [
    rate('Typed UEFI calls', calls / calling, 'calls/s', 2000),
    rate('Buffer data into the guest', megabytes / writing, 'MB/s', 5),
    rate('Buffer data out of the guest', megabytes / reading, 'MB/s', 5),
    {
      what: '400 s of firmware time',
      efirig: showSeconds(advancing),
      baseline: '400 s',
      ratio: `${Math.round(400 / advancing)} times faster`,
      target: 'under 2 s',
      met: advancing < 2,
    },
  ];
}
