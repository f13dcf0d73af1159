import test from 'ava';
import {GuestCrash} from '../base/errors.ts';
import {booted} from './testing/machines.ts';

test.serial('waitFor() gives the value that it waited for, or says what it saw last', async t => {
  const vm = await booted(t);
  let count = 0;
  t.is(await vm.waitFor('a third call', () => ++count === 3 && 'third'), 'third');
  t.is(await vm.waitFor('a countdown', async () => --count, {until: left => left === 0}), 0);
  const commands = ['no-such-command', 'ver'];
  t.regex(await vm.waitFor('a command', () => vm.shell.run(commands.shift())), /UEFI/);

  const never = {until: () => false, timeout: 50};
  await t.throwsAsync(
    vm.waitFor('an empty list', () => ['cdc-ecm'], never),
    {name: 'FirmwareFailure', message: /^Timed out after 50 ?ms\. The last value was \["cdc-ecm"\]\./},
  );
  await t.throwsAsync(
    vm.waitFor('an answer', () => new Promise(() => {}), never),
    {message: /The first check has not ended/},
  );
  const failure = await t.throwsAsync(vm.shell.run('no-such-command'));
  await t.throwsAsync(
    vm.waitFor('a command', () => Promise.reject(failure), never),
    {message: /The last check failed: .*no-such-command/s},
  );

  const mistake = new TypeError('a mistake in the check');
  await t.throwsAsync(
    vm.waitFor('anything', () => Promise.reject(mistake)),
    {is: mistake},
  );
  await t.throwsAsync(vm.waitFor('a promise', Promise.resolve(true)), {
    name: 'InputError',
    message: /check: expected a function, without calling it/,
  });
});

test.serial('a crash ends waitFor(), though its check never asks the guest', async t => {
  const vm = await booted(t);
  const waiting = t.throwsAsync(
    vm.waitFor('nothing', () => false),
    {instanceOf: GuestCrash},
  );
  await vm.qmp.execute('inject-nmi');
  await waiting;
});
