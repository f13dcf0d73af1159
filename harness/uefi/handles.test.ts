import test from 'ava';
import {fatDisk, usbKeyboard, usbStorage} from '../index.ts';
import {booted} from '../vm/testing/machines.ts';

test.serial(
  'looking leaves open information, services and the TPL as they were, even twice at once',
  async t => {
    const {uefi} = await booted(t, {to: 'probe', devices: [usbStorage({disk: fatDisk()}), usbKeyboard()]});
    const {bootServices} = uefi;
    // The drivers' own timers open protocols too.
    await uefi.clock.freeze();
    const state = async () => {
      const opened = [];
      for (const handle of (await bootServices.locateHandleBuffer({searchType: 'AllHandles'})).buffer) {
        for (const protocol of (await bootServices.protocolsPerHandle({handle})).protocolBuffer)
          opened.push([
            handle,
            protocol,
            (await bootServices.openProtocolInformation({handle, protocol})).entryBuffer,
          ]);
      }
      const {result: oldTpl} = await bootServices.raiseTpl({newTpl: 'TPL_NOTIFY'});
      await bootServices.restoreTpl({oldTpl});
      const table = await uefi.memory.read(
        (await uefi.systemTable()).bootServices,
        (await bootServices.hdr()).headerSize,
      );
      return {opened, oldTpl, table};
    };
    const before = await state();
    const [first, second] = await Promise.all([uefi.handles(), uefi.handles()]);
    t.deepEqual(await state(), before);
    t.deepEqual(first, second);
    t.deepEqual(
      first.flatMap(({handle, protocols}) => protocols.map(protocol => [handle, protocol])),
      before.opened.map(each => each.slice(0, 2)),
    );
  },
);

test.serial("the drivers are those that the shell lists, and a guest's name stays on its line", async t => {
  const vm = await booted(t);
  const listed = (await vm.shell.run('drivers -sfo'))
    .split('\n')
    .filter(line => line.startsWith('DriversInfo'));
  const names = (await vm.uefi.handles()).flatMap(({driverName}) => driverName ?? []);
  t.is(names.length, listed.length);
  t.deepEqual(
    listed.filter((line, index) => !line.includes(`"${names[index]}"`) && !line.includes('<null string>')),
    [],
  );

  const {handle} = await vm.uefi.install('ComponentName2', {
    getDriverName: ({language}) => ({driverName: `${language}\n\x1b[2J`}),
    supportedLanguages: 'de;fr',
  });
  await vm.uefi.install('DriverBinding', {}, {handle});
  t.true((await vm.uefi.dump()).includes('"de\\n\\x1b[2J"\n'));
});
