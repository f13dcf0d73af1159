import test from 'ava';
import {efi, fatDisk, probeImage, usbKeyboard, usbStorage, virtioBlk} from '../index.ts';
import {booted, ovmf} from '../vm/testing/machines.ts';

const Counter = efi.protocol({
  name: 'Counter',
  guid: '5f0c1d3e-0000-4000-8000-000000000001',
  members: {
    revision: efi.UINT32,
    add: efi.method({by: efi.INT32, total: efi.inout(efi.UINT64), note: efi.out(efi.owned(efi.STRING16))}),
    fetch: efi.method({size: efi.inout(efi.UINTN), data: efi.outBuffer('size')}),
    absent: efi.method({}),
  },
});

const timer = async (uefi, notifyFunction, triggerTime, notifyTpl = 'TPL_CALLBACK') => {
  const {event} = await uefi.bootServices.createEvent({
    type: ['EVT_TIMER', 'EVT_NOTIFY_SIGNAL'],
    notifyTpl,
    notifyFunction,
  });
  await uefi.bootServices.setTimer({event, type: 'TimerPeriodic', triggerTime});
  return event;
};

test.serial('a protocol of our own is installed, called through the guest, and intercepted', async t => {
  const {uefi} = await booted(t, {to: 'probe'});
  await uefi.install(Counter, {
    revision: 7,
    add: ({by, total}) => ({total: total + by, note: `größe ${by}`}),
    fetch: () => ({data: Buffer.from('twelve bytes')}),
  });
  const [counter] = await uefi.all(Counter);
  t.is(await counter.revision(), 7);
  t.deepEqual(await counter.add({by: -2, total: 2 ** 40}), {
    status: 'EFI_SUCCESS',
    total: 2 ** 40 - 2,
    note: 'größe -2',
  });
  t.is(String((await counter.fetch()).data), 'twelve bytes');
  t.like(await counter.fetch({size: 4}), {status: 'EFI_BUFFER_TOO_SMALL', size: 12});
  t.is((await counter.absent()).status, 'EFI_UNSUPPORTED');

  const restore = await uefi.intercept(Counter, counter, 'add', ({by}, original) => original({by: by * 10}));
  t.is((await counter.add({by: 1})).total, 10);
  await restore();
  t.is((await counter.add({by: 1})).total, 1);
});

test.serial('wrong arguments are refused by name, and reach no firmware', async t => {
  const {uefi} = await booted(t, {to: 'probe'});
  const refused = (call, message) => t.throwsAsync(call, {name: 'InputError', message});
  await refused(
    uefi.bootServices.stall({microsecond: 1}),
    /bootServices.stall\(\).*did you mean "microseconds"/,
  );
  await refused(uefi.bootServices.stall({}), /"microseconds" is missing/);
  await refused(
    uefi.bootServices.stall({microseconds: -1}),
    /microseconds: expected an unsigned 64-bit integer, not -1/,
  );
  await refused(uefi.bootServices.raiseTpl({newTpl: 'TPL_NOTIFIY'}), /did you mean "TPL_NOTIFY"/);
  await refused(uefi.all('BlockIO'), /did you mean "BlockIo"/);
  await refused(uefi.clock.advance(10), /call clock.freeze\(\) first/);
  await refused(uefi.loadDriver(probeImage()), /is an application/);
  t.is((await uefi.bootServices.stall({microseconds: 1})).status, 'EFI_SUCCESS');
});

test.serial('buffers larger than one request pass whole, and 64-bit values keep every digit', async t => {
  const {uefi} = await booted(t, {to: 'probe', devices: [virtioBlk({disk: fatDisk()})]});
  const [disk] = await uefi.all('BlockIo');
  const buffer = Buffer.from(Uint32Array.from({length: 2 ** 18}, (_, index) => index * 2654435761).buffer);
  t.is((await disk.writeBlocks({lba: 4096, buffer})).status, 'EFI_SUCCESS');
  t.true((await disk.readBlocks({lba: 4096, bufferSize: buffer.length})).buffer.equals(buffer));
  t.is(await (await uefi.memory.allocate(efi.UINT64, 0xfedc_ba98_7654_3211n)).read(), 0xfedc_ba98_7654_3211n);
});

test.serial('timers call back in the middle of other calls, and make calls of their own', async t => {
  const {uefi} = await booted(t, {to: 'probe'});
  const crcOf = async text => (await uefi.bootServices.calculateCrc32({data: Buffer.from(text)})).crc32;
  const [expected, inner] = [await crcOf('outer'), await crcOf('inner')];
  const seen = {TPL_CALLBACK: [], TPL_NOTIFY: []};
  for (const [tpl, results] of Object.entries(seen)) {
    const onTick = async () => {
      // Long enough for the timer of the higher TPL to come in between.
      if (tpl === 'TPL_CALLBACK' && results.length % 8 === 0)
        await uefi.bootServices.stall({microseconds: 15_000});
      results.push(await crcOf('inner'));
    };
    await timer(uefi, onTick, tpl === 'TPL_CALLBACK' ? 300_000 : 100_000, tpl);
  }
  const outer = new Set();
  while (seen.TPL_CALLBACK.length < 30)
    for (const crc of await Promise.all([crcOf('outer'), crcOf('outer')])) outer.add(crc);
  t.deepEqual([...outer], [expected]);
  for (const results of Object.values(seen)) t.deepEqual([...new Set(results)], [inner]);
});

test.serial('a frozen clock moves only when it is advanced', async t => {
  const {uefi} = await booted(t, {to: 'probe'});
  await uefi.clock.freeze();
  let ticks = 0;
  await timer(uefi, () => ticks++, 1_000_000);
  await uefi.bootServices.stall({microseconds: 300_000});
  t.is(ticks, 0);
  await uefi.clock.advance(95);
  t.is(ticks, 0);
  await uefi.clock.advance(5);
  t.is(ticks, 1);
  await uefi.clock.advance('10s');
  t.is(ticks, 101);
  await uefi.clock.resume();
  await new Promise(resolve => timer(uefi, resolve, 100_000));
});

test.serial('a call that crashes or hangs the guest is named, with its arguments', async t => {
  const crashing = await booted(t, {to: 'probe'});
  await t.throwsAsync(crashing.uefi.call(0x7f00_0000_0000, 5), {
    message: /^call\(\[0x7f0000000000, 5\]\) did not return.*CPU exception/,
  });
  const hanging = await booted(t, {to: 'probe', timeout: '5s'});
  await t.throwsAsync(hanging.uefi.bootServices.stall({microseconds: 10 ** 9}), {
    message: /^bootServices.stall\(\{microseconds: 0x3b9aca00\}\) did not return. Timed out/,
  });
});

test.serial('an exception in a callback fails the scenario with its stack', async t => {
  const {uefi} = await booted(t, {to: 'probe'});
  const counter = await uefi.install(Counter, {
    add() {
      throw new RangeError('too much');
    },
  });
  const calls = async () => {
    for (;;) await counter.add({by: 1});
  };
  await t.throwsAsync(calls, {message: /callback add\(\) threw RangeError: too much\n.*uefi\.test\.ts:\d+/});
});

test.serial('the probe stops early, then where a loader would, and connects nothing itself', async t => {
  const devices = [usbStorage({disk: fatDisk()}), virtioBlk({disk: fatDisk(), bootIndex: 0})];
  const {uefi} = await booted(t, {to: 'early', devices});
  t.deepEqual(await uefi.all('BlockIo'), []);
  await uefi.continue({to: 'probe'});
  t.deepEqual(
    (await uefi.all('BlockIo'))
      .filter(({devicePath}) => !devicePath.includes('HD('))
      .map(({devicePath}) => devicePath),
    ['PciRoot(0x0)/Pci(0x2,0x0)'],
  );
  t.is((await uefi.bootServices.raiseTpl({newTpl: 'TPL_NOTIFY'})).result, 'TPL_APPLICATION');
});

test.serial('calls work at the shell, and a reset comes back to the probe', async t => {
  const vm = await booted(t);
  await vm.plug(usbStorage({disk: fatDisk()}));
  t.regex((await vm.uefi.find('BlockIo', {where: 'HD('})).devicePath, /USB/);
  await vm.uefi.runtimeServices.setVariable({
    variableName: 'Lang2',
    vendorGuid: Counter.guid,
    data: Buffer.from('x'),
  });
  t.regex(await vm.shell.run(`dmpstore Lang2 -guid ${Counter.guid}`, {status: 'any'}), /78/);
  await vm.reset({to: 'probe'});
  t.is(
    String(
      (await vm.uefi.runtimeServices.getVariable({variableName: 'Lang2', vendorGuid: Counter.guid})).data,
    ),
    'x',
  );
  await vm.uefi.runtimeServices.resetSystem({resetType: 'EfiResetShutdown'});
  await vm.expectShutdown();
});

test.serial(
  'the probe keeps working when the guest takes the serial port, and after ExitBootServices',
  async t => {
    const {uefi} = await booted(t, {to: 'probe', devices: [usbKeyboard()]});
    const {buffer: ports} = await uefi.bootServices.locateHandleBuffer({protocol: 'SerialIo'});
    t.true(ports.length > 0);
    for (const handle of ports) {
      t.is(
        (await uefi.bootServices.openProtocol({handle, protocol: 'SerialIo', attributes: 'EXCLUSIVE'}))
          .status,
        'EFI_SUCCESS',
      );
    }
    // The map changes whenever a timer allocates, so the specification has a loader try again.
    while ((await uefi.bootServices.exitBootServices()).status === 'EFI_INVALID_PARAMETER');
    t.is((await uefi.systemTable()).bootServices, 0);
    t.true((await uefi.runtimeServices.getTime()).time.year >= 2024);
  },
);

test.serial('the probe runs with Secure Boot on', async t => {
  const {uefi} = await booted(t, {to: 'probe', firmware: ovmf('CODE_4M.ms'), vars: ovmf('VARS_4M.ms')});
  t.deepEqual([...(await uefi.runtimeServices.getVariable({variableName: 'SecureBoot'})).data], [1]);
});
