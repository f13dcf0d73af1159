import assert from 'node:assert/strict';
import {fatDisk, nvme, scenario, virtioBlk, virtioScsi} from 'efirig';

const controllers = {virtioBlk, virtioScsi, nvme};

scenario('a disk is read and written', {variants: {controller: Object.keys(controllers)}}, async rig => {
  const disk = fatDisk({label: 'DATA', files: {'in.txt': 'payload'}});
  const device = controllers[rig.variant.controller as keyof typeof controllers]({disk});
  const vm = await rig.boot({devices: [device]});
  const volume = await vm.shell.volume('DATA');
  await vm.shell.run(`cp ${volume}\\in.txt ${volume}\\out.txt`);
  assert.equal(await disk.readFile('out.txt', 'utf8'), 'payload');
});

scenario('a read-only disk refuses writes', async rig => {
  const vm = await rig.boot({devices: [virtioBlk({disk: fatDisk({label: 'DATA'}), readOnly: true})]});
  const volume = await vm.shell.volume('DATA');
  assert.match(await vm.shell.run(`mkdir ${volume}\\new`, {status: 'any'}), /unable to create/);
  assert.notEqual(vm.shell.lastError, 'EFI_SUCCESS');
});
