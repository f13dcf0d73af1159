import assert from 'node:assert/strict';
import {fatDisk, scenario, usbStorage, virtioBlk} from 'efirig';

scenario(
  'only connect-all connects a stick outside the boot order',
  {policy: ['connect-all', 'fast-boot'], variants: {bootOrder: [true, false]}},
  async rig => {
    const bootIndex = rig.variant.bootOrder ? 0 : undefined;
    const vm = await rig.boot({
      devices: [virtioBlk({disk: fatDisk(), bootIndex}), usbStorage({disk: fatDisk()})],
    });
    const mappings = await vm.shell.run('map', {status: 'any'});
    assert.equal(mappings.includes('USB('), rig.variant.policy === 'connect-all', mappings);
  },
);
