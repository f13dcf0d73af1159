import test from 'ava';
import {chaosKey} from '../index.ts';
import {Scope} from './scope.ts';

test("a USB device shows the state that it has in a machine booted apart, and afterwards the scenario's own", async t => {
  const scope = Scope.currentOrNew();
  t.teardown(() => scope.close());
  const device = chaosKey();
  const vm = await scope.bootApart({to: 'probe', policy: 'connect-all', devices: [device]});
  t.is(device.configuration, 1);
  await vm.stop();
  t.deepEqual(device.transfers, []);
});
