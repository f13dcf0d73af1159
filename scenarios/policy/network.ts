import assert from 'node:assert/strict';
import {network, probeImage, scenario, usbStorage, virtioNet} from 'efirig';
import {pxeModules} from '../network/modules.ts';
import {connectedNics, diskWith, loaderStarted, policy} from './loader.ts';

const options = {policy, tags: ['network'], needs: pxeModules};
const lanWithLoader = () => network({bootFile: 'loader.efi', files: {'loader.efi': probeImage()}});

scenario('a network option with the link down gives way to the next', options, async rig => {
  const nic = virtioNet({network: lanWithLoader(), link: 'down'});
  const stick = usbStorage({disk: diskWith('local.efi')});
  const boot = [{device: nic}, {device: stick, file: 'local.efi'}];
  const vm = await rig.boot({to: 'power-on', devices: [nic, virtioNet(), stick], nvram: {boot}});
  assert.equal((await loaderStarted(vm)).file, '\\local.efi');
  assert.match(vm.serial.text, /failed to load Boot1000 "virtio-net"/);
  assert.ok((await connectedNics(vm)).includes('525400123456'), 'BDS connected the NIC to try it');
});

scenario('a second NIC has an SNP only under connect-all', options, async rig => {
  const device = virtioNet({network: lanWithLoader()});
  const vm = await rig.boot({to: 'power-on', devices: [device, virtioNet()], nvram: {boot: [{device}]}});
  assert.equal((await loaderStarted(vm)).option, 0x1000);
  const second = rig.variant.policy === 'connect-all' ? ['525400123457'] : [];
  assert.deepEqual(await connectedNics(vm), ['525400123456', ...second]);
});
