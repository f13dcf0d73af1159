import assert from 'node:assert/strict';
import {fatDisk, probeImage, scenario} from 'efirig';
import {lab, startIpxe, tags} from './start.ts';

scenario('iPXE chain-loads over HTTP, and sanboot starts a disk from there', {tags}, async rig => {
  const disk = fatDisk({size: '4M', files: {'EFI/BOOT/BOOT*.EFI': probeImage(), 'a.txt': 'from the SAN'}});
  const {vm, lan} = await startIpxe(rig, {
    hosts: {'boot.example': lab},
    files: {
      'new/boot.ipxe': '#!ipxe\nchain /probe.efi\necho back\n',
      'probe.efi': probeImage(),
      'disk.img': await disk.bytes(),
    },
    http: [
      {when: {path: '/old'}, redirect: '/new/boot.ipxe'},
      {when: {path: '/new/boot.ipxe'}, chunked: 7},
    ],
  });
  const {ipxe, uefi} = vm;
  await ipxe.run('dhcp');
  assert.match(await ipxe.run(`chain http://${lab}/absent`, {status: 'failure'}), /No such file|Not found/);

  await ipxe.start('chain http://boot.example/old');
  await uefi.expectChained();
  await uefi.continue();
  assert.match(await ipxe.finish(), /back$/);
  await lan.expectRequest({protocol: 'dns', path: 'boot.example'});
  await lan.expectRequest({protocol: 'http', path: '/probe.efi', headers: {host: 'boot.example'}});

  await ipxe.start(`sanboot --no-describe http://${lab}/disk.img`);
  await uefi.expectChained();
  const device = (await (await uefi.on(uefi.imageHandle, 'LoadedImage'))?.deviceHandle()) ?? 0;
  const volume = (await uefi.on(device, 'SimpleFileSystem')) ?? assert.fail('the loader has no file system');
  assert.match(volume.devicePath, /\/HD\(1,GPT/);
  const opened = await (await volume.openVolume()).root?.open({fileName: 'a.txt'});
  assert.equal(String((await opened?.newHandle?.read())?.buffer), 'from the SAN');
  await lan.expectRequest({protocol: 'http', path: '/disk.img', headers: {range: /^bytes=/}, status: 206});
});
