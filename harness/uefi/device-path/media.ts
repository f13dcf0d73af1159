// Media nodes (UEFI 2.10, 10.3.5) and the BIOS Boot Specification node (10.3.6).

import {bytes, struct, u8} from '../../../images/struct.ts';
import {decimal, encode, field, guid, hex, keyword, refuse, type TextField} from './fields.ts';
import {type Form, formsOf, nodeType, stringTail, vendorForm} from './form.ts';

const form = formsOf(nodeType.media);

const signatureLayout = struct({signature: bytes(16), mbrType: u8, signatureType: u8});
const signatureType = keyword(1, {MBR: 1, GPT: 2}, decimal(1));
/** By signature type, which for these two is also the partition format. */
const signatures = new Map([
  [1, hex(4, 8)],
  [2, guid],
]);

const none = field(
  0,
  () => '0',
  text => (/^(0x)?0*$/.test(text) ? Buffer.alloc(0) : refuse(text, '0 for this type')),
);

const typeAndSignature: TextField = {
  ...field(
    signatureLayout.size,
    data => {
      const {signature, signatureType: type} = signatureLayout.read(data, 0);
      return `${signatureType.read(Buffer.of(type), 0)},${(signatures.get(type) ?? none).read(signature, 0)}`;
    },
    text => {
      const [typeText, signatureText = ''] = text.split(',');
      const type = encode(signatureType, typeText || 'GPT').readUInt8();
      const signature = signatures.get(type);
      return signatureLayout.encode({
        signatureType: type,
        mbrType: signature ? type : 0,
        signature: encode(signature ?? none, signatureText),
      });
    },
  ),
  width: 2,
};

const extent = {Start: hex(8), Size: hex(8)};
const noExtent = {Start: '0', Size: '0'};

const ramDisk = {StartingAddress: hex(8), EndingAddress: hex(8), DiskType: guid, Instance: decimal(2)};
const ramDiskArgs = ['StartingAddress', 'EndingAddress', 'Instance'];
const ramDiskTypes = {
  VirtualDisk: '77AB535A-45FC-624B-5560-F7B281D1F96E',
  VirtualCD: '3D5ABD30-4175-87CE-6D64-D2ADE523C4BB',
  PersistentVirtualDisk: '5CEA02C9-4D07-69D3-269F-4496FBE096F9',
  PersistentVirtualCD: '08018188-42CD-BB48-100F-5387D53DED3D',
};

export const mediaForms: Form[] = [
  form(
    'HD',
    1,
    {Partition: decimal(4), ...extent, 'Type,Signature': typeAndSignature},
    {
      args: ['Partition', 'Type,Signature', 'Start', 'Size'],
      defaults: {Partition: '0', ...noExtent},
    },
  ),
  form('CDROM', 2, {Entry: hex(4), ...extent}, {defaults: {Entry: '0', ...noExtent}}),
  vendorForm('VenMedia', nodeType.media, 3),
  form('Media', 5, {Guid: guid}),
  form('FvFile', 6, {Guid: guid}),
  form('Fv', 7, {Guid: guid}),
  form(
    'Offset',
    8,
    {Reserved: hex(4), StartingOffset: hex(8), EndingOffset: hex(8)},
    {args: ['StartingOffset', 'EndingOffset']},
  ),
  ...Object.entries(ramDiskTypes).map(([name, DiskType]) =>
    form(name, 9, ramDisk, {args: ramDiskArgs, fixed: {DiskType}, defaults: {Instance: '0'}}),
  ),
  form('RamDisk', 9, ramDisk, {args: [...ramDiskArgs, 'DiskType'], defaults: {Instance: '0'}}),
  {
    name: 'BBS',
    type: nodeType.bbs,
    subtype: 1,
    fields: {Type: keyword(2, {Floppy: 1, HD: 2, CDROM: 3, PCMCIA: 4, USB: 5, Network: 6}), Flags: hex(2)},
    tail: stringTail('Id', 'latin1', {terminated: true}),
    args: ['Type', 'Id', 'Flags'],
    defaults: {Flags: '0'},
  },
];
