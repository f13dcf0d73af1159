// Booting from the lab's iSCSI target, by edk2's IScsiDxe and by iPXE.
import assert from 'node:assert/strict';
import {
  fatDisk,
  iscsiTarget,
  type Network,
  network,
  probeImage,
  type Rig,
  scenario,
  type Vm,
  virtioNet,
} from 'efirig';
import {skipUnlessIpxeHas, startIpxe} from '../ipxe/start.ts';
import {initiatorName, iscsiAttempt} from './iscsi-attempt.ts';
import {ip4Modules, ip6Modules} from './modules.ts';

const tags = ['network', 'iscsi'];
const mac = '52:54:00:12:34:56';
const bootDisk = () => fatDisk({size: '8M', files: {'EFI/BOOT/BOOT*.EFI': probeImage()}});
const pattern = Buffer.from(Array.from({length: 65_536}, (_, index) => index % 251));

/** The Block I/O of the whole iSCSI disk. An older iPXE's path for it has no iSCSI node. */
async function iscsiDisk({uefi}: Vm) {
  const disks = await uefi.all('BlockIo');
  const disk = disks.find(({devicePath}) => devicePath.includes('/MAC(') && !devicePath.includes('/HD('));
  assert.ok(
    disk,
    `no iSCSI disk has Block I/O; there are ${disks.map(({devicePath}) => devicePath).join(', ')}`,
  );
  return disk;
}

scenario(
  'IScsiDxe boots from the target that DHCP names, and writes to it',
  {tags, variants: {family: ['IPv4', 'IPv6']}, needs: [...ip4Modules, 'TcpDxe', 'IScsiDxe']},
  async rig => {
    const isIpv6 = rig.variant.family === 'IPv6';
    if (isIpv6) await rig.need([...ip6Modules, 'Dhcp6Dxe']);
    // IScsiDxe does not ask for a global IPv6 address, so it is sent to the lab's link-local one.
    const dhcp6 = () => ({options: {59: `iscsi:[fe80::200:c000:201]::::${target.name}`}});
    const lan: Network = network(isIpv6 ? {ipv6: true, ipv4: false, dhcp6} : {});
    const disk = bootDisk();
    const target = iscsiTarget(lan, {disk, maxBurstLength: 16_384});
    const vm = await rig.boot({
      to: 'probe',
      policy: 'connect-all',
      // Since edk2 f0424ec80e OVMF starts the driver only if it is told to.
      qemuArgs: ['-fw_cfg', 'name=opt/org.tianocore/ISCSISupport,string=yes'],
      devices: [virtioNet({network: lan, mac})],
      nvram: {variables: iscsiAttempt(mac, isIpv6 ? 'IPv6' : 'IPv4')},
    });
    assert.equal(target.logins[0]?.offered.InitiatorName, initiatorName);

    // Four bursts each way, in the free space of the volume.
    const blocks = await iscsiDisk(vm);
    assert.equal((await blocks.writeBlocks({lba: 8192, buffer: pattern})).status, 'EFI_SUCCESS');
    assert.ok((await disk.bytes()).includes(pattern, 8192 * 512), 'the disk lacks what was written');
    assert.deepEqual((await blocks.readBlocks({lba: 8192, bufferSize: pattern.length})).buffer, pattern);

    await vm.uefi.continue();
    await vm.serial.expect(/BdsDxe: starting Boot.*iSCSI\(/);
    await vm.uefi.expectChained();
  },
);

function startIpxeWithIscsi(rig: Rig): ReturnType<typeof startIpxe> {
  skipUnlessIpxeHas(rig, 'initiator-iqn', 'iSCSI: build it with SANBOOT_PROTO_ISCSI');
  return startIpxe(rig);
}

scenario('iPXE boots from the target that DHCP names', {tags: [...tags, 'ipxe']}, async rig => {
  const {vm, lan} = await startIpxeWithIscsi(rig);
  await vm.ipxe.prompt();
  const target = iscsiTarget(lan, {disk: bootDisk()});
  await vm.ipxe.run('dhcp');
  await vm.ipxe.start(`sanboot \${root-path}`);
  await vm.uefi.expectChained();
  assert.equal(target.logins[0]?.outcome, 'accepted');
  assert.ok(
    target.commands.some(({name}) => name === 'READ(10)'),
    'the loader came from elsewhere',
  );
});

scenario(
  'iPXE reads no more at once than MaxBurstLength',
  {tags: [...tags, 'ipxe'], knownIssue: {ref: 'iPXE 2733c4763', match: 'beyond MaxBurstLength'}},
  async rig => {
    const {vm, lan} = await startIpxeWithIscsi(rig);
    await vm.ipxe.prompt();
    const target = iscsiTarget(lan, {disk: bootDisk(), maxBurstLength: 8192});
    await vm.ipxe.run('dhcp');
    await vm.ipxe.start(`sanboot ${target.rootPath}`);
    await vm.uefi.expectChained();
    const {status} = await (await iscsiDisk(vm)).readBlocks({lba: 0, bufferSize: 65_536});
    assert.equal(status, 'EFI_SUCCESS');
    const longest = Math.max(...target.commands.map(({length}) => length));
    assert.ok(longest <= 8192, `a command asked for ${longest} bytes, beyond MaxBurstLength`);
    assert.equal(longest, 8192);
  },
);
