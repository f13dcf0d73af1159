// iPXE and edk2's network stack, on top of each other.
import assert from 'node:assert/strict';
import {e1000, network, openUndi, scenario, type Uefi} from 'efirig';
import {ip4Modules, mnpModules} from '../network/modules.ts';
import {chainProbe, guest, lab, mac, startIpxe, tags} from './start.ts';

// edk2's virtio driver has no UNDI, so a handle with one is iPXE's.
const undiHandle = async (uefi: Uefi): Promise<number> =>
  (await uefi.find('NetworkInterfaceIdentifier31')).handle;

scenario(
  'the interface is claimed while iPXE runs, and released afterwards',
  {tags, needs: mnpModules},
  async rig => {
    const {vm} = await startIpxe(rig);
    const {ipxe, uefi} = vm;
    await ipxe.run('ifopen');
    const handle = await undiHandle(uefi);
    const snp = (await uefi.on(handle, 'SimpleNetwork')) ?? assert.fail('no SimpleNetwork');
    const undi = await openUndi(uefi, handle);
    const answers = async (): Promise<unknown[]> => [
      (await snp.getStatus()).status,
      (await undi.getState()).statCode,
    ];

    assert.deepEqual(await answers(), ['EFI_NOT_READY', 'BUSY']);
    await chainProbe(vm);
    assert.deepEqual(await answers(), ['EFI_SUCCESS', 'SUCCESS']);
    await uefi.continue();
    await ipxe.finish();
    assert.deepEqual(await answers(), ['EFI_NOT_READY', 'BUSY']);

    // A ROM's driver stays, and the next scenario sees it let go. A program gives the NIC back to edk2.
    if (rig.ipxeKind === 'rom') return;
    await ipxe.start('exit');
    await vm.serial.expect('BdsDxe: ');
    assert.deepEqual(await uefi.all('NetworkInterfaceIdentifier31'), []);
    const [own = assert.fail("edk2's driver is not back")] = await uefi.all('SimpleNetwork');
    // Older builds reconnect only that far.
    await uefi.bootServices.connectController({controllerHandle: own.handle, recursive: true});
    assert.ok(await uefi.on(own.handle, 'ManagedNetworkServiceBinding'), "edk2's stack does not start on it");
  },
);

// A build with EFI_DOWNGRADE_UX, such as Debian 13's, installs LoadFile under this GUID instead.
const hiddenLoadFile = '6f6c7323-2077-7523-6e68-656c7066756c';

scenario("the ROM provides SNP, UNDI and LoadFile to edk2's stack", {tags, needs: ip4Modules}, async rig => {
  rig.needIpxe('rom');
  const lan = network();
  const {ipxe, uefi} = await rig.boot({
    to: 'probe',
    policy: 'connect-all',
    devices: [e1000({network: lan, mac})],
  });
  const handle = await undiHandle(uefi);
  assert.ok(await uefi.on(handle, 'ManagedNetworkServiceBinding'), "edk2's stack is not on iPXE's SNP");

  const {protocols = []} = (await uefi.handles()).find(each => each.handle === handle) ?? {};
  if (protocols.includes(hiddenLoadFile))
    rig.skip('This ROM is a driver without LoadFile (EFI_DOWNGRADE_UX): give --ipxe with a full one');

  // iPXE's LoadFile gives no file: it runs the whole of iPXE, and only for a boot.
  const loader = (await uefi.on(handle, 'LoadFile')) ?? assert.fail('no LoadFile');
  assert.equal((await loader.loadFile({bufferSize: 0})).status, 'EFI_UNSUPPORTED');
  const [{status}] = await Promise.all([
    loader.loadFile({bootPolicy: true, bufferSize: 0}),
    ipxe.run('dhcp').then(() => ipxe.start('exit')),
  ]);
  assert.equal(status, 'EFI_SUCCESS');
  await lan.expectRequest({protocol: 'dhcp', type: 'request', userClass: 'iPXE'});

  // Now the interface is edk2's again.
  const configuration = await uefi.find('Ip4Config2');
  const dhcpPolicy = Buffer.of(1, 0, 0, 0);
  await configuration.setData({dataType: 'Ip4Config2DataTypePolicy', data: dhcpPolicy});
  await lan.ping(guest);
});

scenario("snponly.efi runs on edk2's SNP", {tags}, async rig => {
  const {vm, lan} = await startIpxe(rig, {files: {'a.ipxe': '#!ipxe\necho through SNP\n'}}, 'snponly.efi');
  assert.match(await vm.ipxe.run('ifstat'), new RegExp(`${mac} using SNP`));
  const handles = await vm.uefi.handles();
  const child = await undiHandle(vm.uefi);
  const nic = handles.find(({children}) => children.includes(child));
  const owners = nic?.drivers.filter(({protocols}) => protocols.includes('SimpleNetwork'));
  assert.match(String(owners?.map(({name}) => name)), /^snponly\.efi$/);
  assert.match(await vm.ipxe.run(`dhcp && chain tftp://${lab}/a.ipxe`), /^through SNP$/m);
  await lan.expectRequest({protocol: 'tftp', path: /a\.ipxe$/});
});
