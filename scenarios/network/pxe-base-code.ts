import assert from 'node:assert/strict';
import {type NetworkOptions, network, type Rig, scenario, virtioNet} from 'efirig';
import {pxeModules} from './modules.ts';

const common = {tags: ['network'], needs: pxeModules};
const serverIp = '192.0.2.1';

async function started(rig: Rig, options: NetworkOptions) {
  const lan = network(options);
  const vm = await rig.boot({to: 'probe', devices: [virtioNet({network: lan})]});
  const pxe = await vm.uefi.find('PxeBaseCode', {where: 'IPv4'});
  assert.equal((await pxe.start()).status, 'EFI_SUCCESS');
  return {lan, vm, pxe};
}

scenario('PxeBaseCode takes a lease, resolves an address, and reads a file', common, async rig => {
  const content = Buffer.alloc(100_000, 'TFTP');
  const {lan, pxe} = await started(rig, {bootFile: 'a.bin', files: {'a.bin': content}});
  assert.equal((await pxe.dhcp()).status, 'EFI_SUCCESS');
  const mode = await pxe.mode();
  assert.deepEqual(
    [mode?.dhcpAckReceived, mode?.stationIp, mode?.subnetMask],
    [true, '192.0.2.100', '255.255.255.0'],
  );
  assert.equal((await pxe.arp({ipAddr: serverIp})).macAddr, '02:00:c0:00:02:01');

  const file = {serverIp, filename: 'a.bin'};
  const {bufferSize} = await pxe.mtftp({operation: 'TFTP_GET_FILE_SIZE', ...file});
  assert.deepEqual((await pxe.mtftp({operation: 'TFTP_READ_FILE', ...file, bufferSize})).bufferPtr, content);
  assert.equal((await pxe.mode())?.tftpErrorReceived, false);

  await pxe.udpWrite({destIp: serverIp, destPort: 9, bufferPtr: Buffer.from('datagram')});
  await lan.expectFrame({udp: {destinationPort: 9, payload: 'datagram'}});
});

// The scenario above is its control.
const knownIssue = {ref: 'edk2 c1548908c9', match: 'TftpErrorReceived stays false'};

scenario("a TFTP server's error is kept in the mode data", {...common, knownIssue}, async rig => {
  const {pxe} = await started(rig, {});
  await pxe.setStationIp({newStationIp: '192.0.2.100', newSubnetMask: '255.255.255.0'});
  const {status} = await pxe.mtftp({
    operation: 'TFTP_READ_FILE',
    serverIp,
    filename: 'missing',
    bufferSize: 512,
  });
  assert.equal(status, 'EFI_TFTP_ERROR');
  const mode = await pxe.mode();
  assert.ok(mode?.tftpErrorReceived, 'TftpErrorReceived stays false');
  assert.equal(mode.tftpError.errorCode, 1);
});

scenario('with no DHCP server, PXE asks four times and gives up', common, async rig => {
  const lan = network({dhcp: false});
  const vm = await rig.boot({to: 'probe', devices: [virtioNet({network: lan, bootIndex: 0})]});
  // The firmware waits 4, 8, 16 and 32 seconds.
  await vm.uefi.clock.speedUp(50);
  await vm.uefi.continue();
  await vm.serial.expect(/PXE-E(16|18)/);
  assert.equal(lan.frames.filter(({dhcp}) => dhcp?.type === 'discover').length, 4);
});
