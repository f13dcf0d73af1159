import assert from 'node:assert/strict';
import {scenario, virtioNet} from 'efirig';

const options = {to: 'probe', tags: ['uefi']} as const;

scenario("PciIo reaches the xHCI's configuration space, registers and DMA", options, async rig => {
  const {uefi} = await rig.boot();
  const pci = (await uefi.on((await uefi.find('Usb2Hc')).handle, 'PciIo')) ?? assert.fail('no PciIo');
  const {deviceNumber, functionNumber} = await pci.getLocation();
  assert.equal(
    pci.devicePath,
    `PciRoot(0x0)/Pci(0x${deviceNumber.toString(16).toUpperCase()},0x${functionNumber})`,
  );
  const {buffer: header} = await pci.pciRead({width: 'EfiPciIoWidthUint32', offset: 0, count: 16});
  assert.deepEqual([header.length, header.readUIntLE(9, 3)], [64, 0x0c0330]);

  // Only the first of these bytes, the interrupt line, can be written.
  await pci.pciWrite({width: 'EfiPciIoWidthUint16', offset: 0x3c, buffer: Buffer.of(7, 0)});
  assert.deepEqual((await pci.pciRead({width: 'EfiPciIoWidthUint8', offset: 0x3c})).buffer, Buffer.of(7));
  assert.ok(
    (await pci.attributes({operation: 'EfiPciIoAttributeOperationGet'})).result.includes('BUS_MASTER'),
  );

  const {resources} = await pci.getBarAttributes({barIndex: 0});
  assert.equal(resources?.resType, 'MEM');
  const register = {width: 'EfiPciIoWidthUint32', barIndex: 0, offset: 0} as const;
  const {buffer: first} = await pci.memRead(register);
  assert.deepEqual(first, await uefi.memory.read(resources.addrRangeMin, 4));
  assert.equal(
    (await pci.pollMem({...register, mask: 0xffff_0000, value: 0x0100_0000})).result,
    first.readUInt32LE(),
  );
  assert.equal((await pci.memRead({...register, offset: resources.addrLen})).status, 'EFI_UNSUPPORTED');

  const {hostAddress} = await pci.allocateBuffer({pages: 1});
  const {deviceAddress, mapping} = await pci.map({
    operation: 'EfiPciIoOperationBusMasterCommonBuffer',
    hostAddress,
    numberOfBytes: 4096,
  });
  assert.equal(deviceAddress, hostAddress);
  assert.equal((await pci.unmap({mapping})).status, 'EFI_SUCCESS');
  assert.equal((await pci.freeBuffer({pages: 1, hostAddress})).status, 'EFI_SUCCESS');
});

scenario('virtio-rng serves raw entropy', options, async rig => {
  // A NIC brings the RNG with it.
  const {uefi} = await rig.boot({devices: [virtioNet()]});
  const rng = await uefi.find('Rng', {where: 'Pci('});
  assert.deepEqual((await rng.getInfo()).rngAlgorithmList, ['RAW']);
  const {rngValue} = await rng.getRng({rngAlgorithm: 'RAW', rngValueLength: 256});
  assert.ok(rngValue.length === 256 && new Set(rngValue).size > 100, rngValue.toString('hex'));
  assert.equal((await rng.getRng({rngAlgorithm: 'X9_31_AES', rngValueLength: 1})).status, 'EFI_UNSUPPORTED');
});
