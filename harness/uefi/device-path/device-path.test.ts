import test from 'ava';
import fc from 'fast-check';
import {FirmwareFailure, InputError} from '../../base/errors.ts';
import {devicePathFromText, devicePathLength, devicePathToText} from './device-path.ts';
import {endInstance, node, nodeKinds, path, pathsOf} from './testing/paths.ts';

const hex = text => Buffer.from(text.replaceAll(' ', ''), 'hex');
const normal = text => devicePathToText(devicePathFromText(text));
const guid = '01020304-0506-0708-090A-0B0C0D0E0F10';
const guidBytes = '04030201 0605 0807 090a0b0c0d0e0f10';

test('known bytes and their text, both ways', t => {
  for (const [text, bytes] of [
    ['', ''],
    ['PciRoot(0x0)/Pci(0x1F,0x2)', '02010c00 d041030a 00000000 01010600 021f'],
    ['Sata(0x2,0xFFFF,0x0)', '03120a00 0200 ffff 0000'],
    ['USB(0x1,0x0),/USB(0x2,0x0)', '03050600 0100 7f010400 03050600 0200'],
    ['UsbHID(0xFFFF,0xFFFF,0x1,0x1)', '030f0b00 ffff ffff 030101'],
    ['UsbWwid(0x1,0x2,0x3,"),/")', '03101000 0300 0100 0200 29002c002f00'],
    ['Uart(DEFAULT,DEFAULT,N,1.5)', '030e1300 00000000 0000000000000000 000102'],
    ['Acpi(0x12345678,0x1)', '02010c00 78563412 01000000'],
    ['Uri(http://a/b,(c))', `03181200 ${Buffer.from('http://a/b,(c)').toString('hex')}`],
    [
      `HD(1,GPT,${guid},0x800,0xFFFFFFFFFFFFFFFF)`,
      `04012a00 01000000 0008000000000000 ffffffffffffffff ${guidBytes} 0202`,
    ],
    [`VenHw(${guid},AB)`, `01041500 ${guidBytes} ab`],
    ['\\a (1).efi', `04041a00 ${Buffer.from('\\a (1).efi\0', 'utf16le').toString('hex')}`],
    ['Msg(99,01)/Path(9,1)', '03630500 01 09010400'],
  ]) {
    t.is(devicePathToText(path(hex(bytes))), text);
    t.deepEqual(devicePathFromText(text), path(hex(bytes)), text);
  }
});

test('a node that does not fit its layout keeps all its bytes in a generic form', t => {
  t.is(devicePathToText(path(node(1, 1, hex('01')))), 'HardwarePath(1,01)');
  t.is(devicePathToText(path(node(3, 5, hex('010203')))), 'Msg(5,010203)');
  t.is(devicePathToText(path(node(4, 4, hex('4100')))), 'MediaPath(4,4100)');
  t.is(devicePathToText(path(node(2, 3, hex('0100000002')))), 'AcpiPath(3,0100000002)');
});

test('display-only forms, defaults and other spellings', t => {
  for (const [given, full] of [
    ['/PciRoot()/Pci(31, 0X2)/', 'PciRoot(0x0)/Pci(0x1F,0x2)'],
    ['Acpi(PNP0a03)', 'PciRoot(0x0)'],
    ['PciRoot(first)', 'AcpiExp(PNP0A03,0,first)'],
    ['AcpiEx(QEMU0002,PNP0A03,7)', 'AcpiEx(@@@0000,PNP0A03,0x7,QEMU0002,,)'],
    ['Ata(1)', 'Ata(Primary,Master,0x1)'],
    ['Sata(1)', 'Sata(0x1,0xFFFF,0x0)'],
    ['Uart()', 'Uart(115200,8,D,D)'],
    ['UsbClass(,,3)', 'UsbHID(0xFFFF,0xFFFF,0xFF,0xFF)'],
    ['MAC(5254001234ab)', 'MAC(5254001234AB,0x0)'],
    ['IPv4(192.0.2.1)', 'IPv4(192.0.2.1,UDP,DHCP,0.0.0.0,0.0.0.0,0.0.0.0)'],
    ['Dns(2001:db8::192.0.2.1)', 'Dns(2001:0DB8:0000:0000:0000:0000:C000:0201)'],
    ['HD(1,MBR,0xbe1afdfa)', 'HD(1,MBR,0xBE1AFDFA,0x0,0x0)'],
    ['CDROM(1)', 'CDROM(0x1,0x0,0x0)'],
    ['BBS(HD,disk)', 'BBS(HD,disk,0x0)'],
    ['VenMsg(e0c14753-f9be-11d2-9a0c-0090273fc14d)', 'VenPcAnsi()'],
    ['Unit(1),Unit(2)', 'Unit(0x1),/Unit(0x2)'],
  ]) {
    t.is(normal(given), full);
  }
});

test('wrong text is refused with the node and the cure', t => {
  for (const [text, message] of [
    ['PciRoot(0)/Usb(1,0)', /"Usb\(1,0\)": there is no node Usb; the nearest is USB\(Port,Interface\)/],
    ['Pci(256,0)', /Device must be a number from 0 to 0xFF, not "256"; the form is Pci\(Device,Function\)/],
    ['Pci(1)', /Function is missing/],
    ['Pci(1,2,3)', /too many arguments/],
    ['Pci(1,2/USB(0,0)', /parentheses/],
    ['Pci(1,2)USB(0,0)', /"\/" must follow/],
    ['PciRoot(0xG)', /UID must be a number/],
    ['IPv4(192.0.2.1,TCP,static)', /the nearest is Static/],
    ['IPv4(192.0.2.256)', /RemoteIp must be an IPv4 address/],
    ['MAC(5254,1)', /6 bytes in hexadecimal/],
    ['Fv(1234)', /must be a GUID/],
    ['Uri(語)', /8-bit/],
    ['Msg(1,abc)', /whole bytes/],
    ['Path(127,255)', /would end the path/],
    ['a\0b', /NUL/],
    ['a'.repeat(40_000), /at most 65531 bytes/],
  ]) {
    t.throws(() => devicePathFromText(text), {instanceOf: InputError, message});
  }
});

test('the length is known once the end has been seen', t => {
  const bytes = path(node(1, 1, hex('7fff')), endInstance, node(1, 1, hex('0000')));
  t.is(devicePathLength(Buffer.concat([bytes, hex('00000000')])), bytes.length);
  for (let cut = 0; cut < bytes.length; cut++) t.is(devicePathLength(bytes.subarray(0, cut)), undefined);
  t.throws(() => devicePathLength(hex('01010300')), {instanceOf: FirmwareFailure, message: /has length 3/});
  t.throws(() => devicePathToText(bytes.subarray(0, 6)), {instanceOf: FirmwareFailure, message: /no End/});
});

test('the text of any path comes back from its bytes', t => {
  // A parity or a number of stop bits that does not exist prints as x, which names no value.
  const readable = fc.oneof(...nodeKinds).filter(each => !/^Uart\(.*,x/.test(devicePathToText(path(each))));
  // The short IP nodes of early specifications come back at today's length.
  const isShortIp = each => /^IPv.\(([^,]*,){3}[^,]*$/.test(devicePathToText(path(each)));
  const property = fc.property(pathsOf(readable.filter(each => !isShortIp(each))), bytes => {
    const text = devicePathToText(bytes);
    return normal(text) === text;
  });
  t.notThrows(() => fc.assert(property, {seed: 1, numRuns: 500}));
});

test('any node has a text, and any text is taken or refused as input', t => {
  const anyNode = fc.tuple(fc.nat(5), fc.nat(32), fc.uint8Array({maxLength: 60, size: 'max'}));
  for (const parts of fc.sample(anyNode, {seed: 1, numRuns: 3000})) {
    t.notThrows(() => devicePathToText(path(node(...parts))));
  }
  const edits = fc.tuple(
    fc.oneof(...nodeKinds),
    fc.nat(),
    fc.nat(3),
    fc.stringMatching(/^[(),/"x0 -]{0,2}$/),
  );
  for (const [bytes, where, cut, insert] of fc.sample(edits, {seed: 1, numRuns: 3000})) {
    const text = devicePathToText(path(bytes));
    const at = where % text.length;
    try {
      const parsed = devicePathFromText(text.slice(0, at) + insert + text.slice(at + cut));
      t.is(devicePathLength(parsed), parsed.length);
    } catch (error) {
      t.true(error instanceof InputError, `${text}: ${error}`);
    }
  }
});
