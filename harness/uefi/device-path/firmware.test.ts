import test from 'ava';
import fc from 'fast-check';
import {booted} from '../../vm/testing/machines.ts';
import {DevicePathFromText, DevicePathToText} from '../protocols/device-path-text.ts';
import {devicePathFromText, devicePathToText} from './device-path.ts';
import {nodeKinds, path, pathsOf} from './testing/paths.ts';

// Text that edk2 prints and then misreads.
const misread = [
  /^$/, // It gives NULL for the empty path.
  /Uart\(.*(DEFAULT|,x)/, // DEFAULT becomes 115200 or 8, and x names no value.
  /Acpi\(0x/, // The number is taken for an EISA ID.
  /(HD|Uart)\(-/, // The sign is not read.
];

// Nodes that edk2 misprints, by our text for them.
const misprinted = [
  /VenMsg\(37499A9D-/, // It drops the bits of a flow control map that have no name.
  /UsbWwid\([^"]*""/, // It prints the memory after a node with no serial number.
];

test('generated nodes and paths convert as the firmware converts them, both ways', async t => {
  const {uefi} = await booted(t, {to: 'probe'});
  const [toText] = await uefi.all(DevicePathToText);
  const [fromText] = await uefi.all(DevicePathFromText);
  const samples = [
    path(),
    ...nodeKinds.flatMap((kind, seed) => fc.sample(kind, {seed, numRuns: 20})).map(node => path(node)),
    ...fc.sample(pathsOf(fc.oneof(...nodeKinds)), {seed: 1, numRuns: 50}),
  ];
  const differences = [];
  for (const devicePath of samples) {
    const text = devicePathToText(devicePath);
    if (misprinted.some(pattern => pattern.test(text))) continue;
    const {result} = await toText.convertDevicePathToText({devicePath});
    if (result !== text) differences.push({ours: text, theirs: result});
    if (misread.some(pattern => pattern.test(text))) continue;
    const theirs = (await fromText.convertTextToDevicePath({textDevicePath: text})).result?.toString('hex');
    const ours = devicePathFromText(text).toString('hex');
    if (ours !== theirs) differences.push({text, ours, theirs});
  }
  t.deepEqual(differences, []);

  const {result: deviceNode} = await fromText.convertTextToDeviceNode({textDeviceNode: 'Ata(1,0,2)'});
  t.deepEqual(path(deviceNode), devicePathFromText('Ata(1,0,2)'));
  t.is((await toText.convertDeviceNodeToText({deviceNode, displayOnly: true})).result, 'Ata(0x2)');
});
