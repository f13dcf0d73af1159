import assert from 'node:assert/strict';
import {e1000, network, scenario, virtioNet} from 'efirig';
import {pxeModules} from './modules.ts';

const script = `#!ipxe
echo The script runs at \${ip}
shell
`;

// On virtio-net the first stage is edk2's PXE client; on e1000 it is the iPXE in the NIC's ROM, unless that is a
// mere driver.
scenario(
  'PXE boots iPXE, which runs a script',
  {variants: {nic: ['virtio-net', 'e1000']}, tags: ['network', 'ipxe']},
  async rig => {
    if (rig.variant.nic === 'virtio-net') await rig.need(pxeModules);
    const lan = network({
      bootFile: 'ipxe.efi',
      ipxeBootFile: 'boot.ipxe',
      files: {'ipxe.efi': {from: rig.ipxe}, 'boot.ipxe': script},
    });
    const nic = rig.variant.nic === 'e1000' ? e1000 : virtioNet;
    const vm = await rig.boot({to: 'power-on', devices: [nic({network: lan, bootIndex: 0})]});
    await vm.serial.expect('The script runs at 192.0.2.100');
    // Newer builds of iPXE first look for a script beside themselves.
    const paths = lan.requests
      .flatMap(({path}) => path ?? [])
      .filter(path => !path.endsWith('autoexec.ipxe'));
    assert.deepEqual([...new Set(paths)], ['ipxe.efi', 'boot.ipxe']);
  },
);
