import test from 'ava';
import {execa} from 'execa';
import {fatDisk} from '../devices/disk.ts';
import {usbStorage} from '../devices/storage.ts';
import {x86} from '../platform/x86.ts';
import {boot} from '../vm/boot.ts';
import {findQemu, isBefore} from './binary.ts';
import {addPart} from './parts.ts';

test('versions are compared part by part', t => {
  t.true(isBefore({version: '9.2.4'}, '10.0.0'));
  t.true(isBefore({version: '7.2.9'}, '7.2.22'));
  t.false(isBefore({version: '9.0.3'}, '9.0.3'));
});

test("a user's properties get the types that QEMU asks for", async t => {
  const vm = await boot({to: 'power-on'});
  t.teardown(() => vm.stop());
  let sent;
  const qmp = {
    ...vm.qmp,
    execute(command, parameters) {
      sent = parameters;
      return vm.qmp.execute(command, parameters);
    },
  };
  const properties = {port: 3, serial: 42, ports: '4', 'port-power': 'on'};
  await addPart(qmp, {kind: 'device', id: 'hub', driver: 'usb-hub', properties, isUntyped: true});
  // JSON on the command line has been as strict since 6.2 as device_add is from 9.2 on.
  const start = async device =>
    execa(
      (await findQemu({platform: x86})).path,
      [
        ...'-S -nodefaults -display none -monitor stdio -device qemu-xhci -device'.split(' '),
        JSON.stringify(device),
      ],
      {input: 'quit\n'},
    );
  await t.notThrowsAsync(start(sent));
  await t.throwsAsync(start({driver: 'usb-hub', ...properties}), {message: /Invalid parameter type/});

  const stick = vm.plug(usbStorage({disk: fatDisk({sectorSize: 4096})}));
  if (isBefore(await findQemu({platform: x86}), '9.0.0'))
    await t.throwsAsync(stick, {message: /ignores a sector size of 4096/});
  else await t.notThrowsAsync(stick);
});
