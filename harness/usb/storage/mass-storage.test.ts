import {readFileSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {execa} from 'execa';
import {writeOverlay} from '../../../images/overlay.ts';
import {diskImage, fatDisk, usbMassStorage, usbStorage} from '../../index.ts';
import {booted, folder} from '../../vm/testing/machines.ts';
import {usbMassStorageType} from './mass-storage.ts';

const hex = text => Buffer.from(text.replaceAll(' ', ''), 'hex');

/** A Bulk-Only host, for what edk2's driver never sends. */
function hostOn(io) {
  const bulk = (deviceEndpoint, more) => io.usbBulkTransfer({deviceEndpoint, timeout: 20_000, ...more});
  const clear = index => io.usbControlTransfer({request: {requestType: 2, request: 1, index}});
  const read = async dataLength => {
    const {status, data} = await bulk(0x81, {dataLength});
    if (status === 'EFI_SUCCESS') return data;
    await clear(0x81);
    return undefined;
  };
  const recover = async () => {
    await io.usbControlTransfer({request: {requestType: 0x21, request: 0xff}});
    await clear(0x81);
    await clear(0x02);
  };
  /** `data` is what to send, or how much to read. */
  const run = async (block, data = 0, lun = 0) => {
    const isIn = typeof data === 'number';
    const cbw = Buffer.concat(
      [
        Buffer.from('USBCtag!'),
        Buffer.alloc(4),
        Buffer.of(isIn ? 0x80 : 0, lun, hex(block).length),
        hex(block),
      ],
      31,
    );
    cbw.writeUInt32LE(isIn ? data : data.length, 8);
    await bulk(0x02, {data: cbw});
    if (!isIn) await bulk(0x02, {data});
    const received = isIn && data > 0 ? await read(data) : undefined;
    const csw = (await read(13)) ?? (await read(13));
    return csw && {status: csw[12], residue: csw.readUInt32LE(8), data: received?.toString('hex') ?? ''};
  };
  const senseAfter = async (block, data = 0, lun = 0) => {
    const {status} = await run(block, data, lun);
    const sense = hex((await run('03 000000 12 00', 18, lun)).data);
    return `${status}: ${Buffer.of(sense[2], sense[12], sense[13]).toString('hex')}`;
  };
  return {bulk, recover, run, senseAfter};
}

test.serial('commands that edk2 does not send, and hosts that disagree with their command', async t => {
  const artifactsDir = folder(t);
  const device = usbMassStorage({disk: fatDisk({size: '2M', partition: 'none'}), removable: true});
  const vm = await booted(t, {to: 'probe', devices: [device], artifactsDir});
  const {bulk, recover, run, senseAfter} = hostOn((await vm.uefi.all('UsbIo'))[0]);
  const sector = Buffer.alloc(512, 0xa5);
  const passed = (data = '', residue = 0) => ({status: 0, residue, data: hex(data).toString('hex')});

  t.deepEqual(await run('8a00 00000000000007d0 00000001 0000', sector), passed());
  t.deepEqual(await run('a800 000007d0 00000001 0000', 512), passed(sector.toString('hex')));
  t.deepEqual(await run('8800 00000000000007d0 00000001 0000', 1024), passed(sector.toString('hex'), 512));
  t.deepEqual(await run('9e10 0000000000000000 0000000c 0000', 12), passed('0000000000000fff 00000200'));
  t.deepEqual(await run('2300 00000000 00 00fc 00', 252), passed('00000008 00001000 02 000200', 240));
  t.deepEqual(await run('5a00 3f000000 00 0008 00', 8), passed('0006 0000 00000000'));
  t.is(await senseAfter('c000 0000 0000'), '1: 052000');
  t.is(await senseAfter('2a00 00000fff 00 0002 00', Buffer.alloc(1024)), '1: 052100');
  t.is(await senseAfter('0000 0000 0000', 0, 3), '1: 052500');

  // Each spelling spares REQUEST SENSE, which senseAfter() sends.
  for (const choice of [
    {command: 'TEST UNIT READY', lun: 0},
    {when: {command: 'TEST UNIT READY', lun: 0}},
    {when: {command: /^(TEST|REQUEST)/}},
    {when: ({command}) => command !== 'INQUIRY'},
  ]) {
    const fault = device.fault({...choice, action: 'sense', sense: 'medium-error', nth: 2, times: 'always'});
    t.is(await senseAfter('0000 0000 0000'), '0: 000000');
    t.is(await senseAfter('1200 0000 0000'), '0: 000000');
    t.is(await senseAfter('0000 0000 0000'), '1: 031100');
    t.is(fault.count, 1);
    fault.remove();
  }

  // Cases 2, 7, 8, 10 and 13 of the specification's thirteen.
  const [read, write] = ['2800 000007d0 00 0002 00', '2a00 000007d0 00 0002 00'];
  for (const [block, data] of [
    [read, 0],
    [read, 512],
    [write, 1024],
    [read, Buffer.alloc(1024)],
    [write, Buffer.alloc(512)],
  ]) {
    t.is((await run(block, data)).status, 2);
    await recover();
  }
  await bulk(0x02, {data: Buffer.alloc(30)});
  t.is(await run('0000 0000 0000'), undefined, 'clearing the halt is not enough after an invalid CBW');
  await recover();
  t.deepEqual(await run('2800 000007d0 00 0001 00', 512), passed(sector.toString('hex')));

  await run('1e00 0000 0100');
  t.is(await senseAfter('1b00 0000 0200'), '1: 055302');
  await run('1e00 0000 0000');
  t.is(await senseAfter('1b00 0000 0200'), '0: 000000');
  t.is(await senseAfter('0000 0000 0000'), '1: 023a00');

  await vm.stop();
  const capture = join(artifactsDir, 'usb-mass-storage-1.pcap');
  const {stdout} = await execa('tshark', ['-r', capture, '-Y', 'usbms.dCSWStatus == 2'], {lines: true});
  t.is(stdout.length, 5);
});

test.serial('a raw image is never written, and what cannot be served is refused', async t => {
  const [raw, qcow2] = ['raw.img', 'other.qcow2'].map(name => join(folder(t), name));
  const original = Buffer.alloc(2 ** 20, 0x11);
  writeFileSync(raw, original);
  await writeOverlay(qcow2, 2 ** 20);
  const disk = diskImage(raw);
  const device = usbMassStorage({disks: [disk, null]});
  const vm = await booted(t, {to: 'probe', devices: [device]});
  const blockIo = await vm.uefi.find('BlockIo', {where: 'Unit(0x0)'});
  await blockIo.writeBlocks({lba: 1, buffer: Buffer.alloc(512, 0x22)});
  await t.throwsAsync(device.insert(diskImage(qcow2)), {message: /other.qcow2" is a qcow2 image/});
  await t.throwsAsync(device.insert(disk, {lun: 1}), {message: /in another device or LUN/});
  const {buffer} = await blockIo.readBlocks({lba: 0, bufferSize: 1536});
  t.deepEqual([buffer[511], buffer[512], buffer[1023], buffer[1024]], [0x11, 0x22, 0x22, 0x11]);
  t.true(readFileSync(raw).equals(original));
  device.eject();
  await t.throwsAsync(vm.plug(usbStorage({disk})), {message: /cannot pass between/});
});

test('options that cannot be meant are refused by name', t => {
  const disk = fatDisk();
  for (const [options, message] of [
    [{disk: undefined}, /either "disk" or "disks"/],
    [{disk: undefined, disks: Array(17).fill(null)}, /up to 16 LUNs/],
    [{speed: 'low'}, /speed: unknown value "low"/],
    [{faults: [{action: 'bad-tags'}]}, /did you mean "bad-tag"/],
    [{faults: [{action: 'bad-tag', command: 'READ10'}]}, /did you mean "READ\(10\)"/],
    [{faults: [{action: 'stall', command: 'READ(10)'}]}, /choose it with "when"/],
    [{faults: [{action: 'sense'}]}, /needs "sense"/],
    [{faults: [{action: 'sense', sense: {key: 16}}]}, /sense.key/],
    [{faults: [{action: 'bad-tag', lun: 1}]}, /no LUN 1/],
    [{faults: [{action: 'bad-tag', when: {lun: 1}}]}, /no LUN 1/],
    [{faults: [{action: 'bad-tag', when: {command: 'READ10'}}]}, /did you mean "READ\(10\)"/],
    [{faults: [{action: 'bad-tag', when: {}, lun: 0}]}, /inside "when"/],
    [{faults: [{action: 'bad-tag'}], transport: 'cb'}, /is for the transport "bulk-only"/],
  ])
    t.throws(() => usbMassStorage({disk, ...options}), {message});
  t.throws(() => usbMassStorage({disk}).eject(), {message: /removable: true/});
  t.throws(() => usbMassStorageType.schema.parse({disks: [null], label: 'A'}), {message: /in an item of/});
});
