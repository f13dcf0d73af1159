// Messaging nodes for storage buses (UEFI 2.10, 10.3.4).

import {
  bigEndian64,
  field,
  fromHex,
  guid,
  hex,
  hexText,
  integer,
  isInteger,
  keyword,
  parseInteger,
  parseKeyword,
  refuse,
  type TextField,
  toHex,
} from './fields.ts';
import {type Form, formsOf, nodeType, stringTail} from './form.ts';

const form = formsOf(nodeType.messaging);

const eui64 = field(
  8,
  bytes => toHex(Buffer.from(bytes).reverse()).replace(/..(?!$)/g, '$&-'),
  text => fromHex(text.replaceAll('-', ''), 8).reverse(),
);

/** Hexadecimal with no 0x. */
const bareHex64 = integer(
  8,
  value => hexText(value, 16).slice(2),
  text =>
    /^(0x)?[\da-f]{1,16}$/i.test(text)
      ? BigInt(text.replace(/^(0x)?/i, '0x'))
      : refuse(text, 'up to 16 hexadecimal digits'),
);

// The low four bits of a SAS topology say how much of it is valid: nothing, the flags, or the drive bay too.
const topology = {
  validity: 0xf,
  flagsOnly: 1,
  withBay: 2,
  sata: 0x10,
  external: 0x20,
  expanded: 0x40,
  reserved: 0x80,
};

function printTopology(value: bigint): string {
  const info = Number(value);
  const validity = info & topology.validity;
  if (info & topology.reserved || validity > topology.withBay) return `${hexText(info)},0,0,0`;
  if (validity === 0) return 'NoTopology,0,0,0';
  return [
    info & topology.sata ? 'SATA' : 'SAS',
    info & topology.external ? 'External' : 'Internal',
    info & topology.expanded ? 'Expanded' : 'Direct',
    validity === topology.withBay ? hexText((info >> 8) + 1) : '0',
  ].join(',');
}

function parseTopology(text: string): bigint {
  const [kind = '', location, connect, bayText] = text.split(',');
  if (isInteger(kind)) return parseInteger(kind, 0xffff);
  if (kind === '' || kind === 'NoTopology') return 0n;
  const bay = Number(parseInteger(bayText || '0', 0x100));
  return BigInt(
    parseKeyword(kind, {SAS: 0, SATA: topology.sata, NoTopology: 0}) |
      parseKeyword(location || '0', {Internal: 0, External: topology.external, 0: 0, 1: topology.external}) |
      parseKeyword(connect || '0', {Direct: 0, Expanded: topology.expanded, 0: 0, 1: topology.expanded}) |
      (bay ? topology.withBay | ((bay - 1) << 8) : topology.flagsOnly),
  );
}

const sasTopology: TextField = {...integer(2, printTopology, parseTopology), width: 4};

const login = {headerDigest: 0x2, dataDigest: 0x8, noAuthentication: 0x800, oneWayChap: 0x1000};

function printLogin(value: bigint): string {
  const options = Number(value);
  const digests = [login.headerDigest, login.dataDigest].map(bit => (options & bit ? 'CRC32C' : 'None'));
  const chap = options & login.oneWayChap ? 'CHAP_UNI' : 'CHAP_BI';
  return [...digests, options & login.noAuthentication ? 'None' : chap].join(',');
}

function parseLogin(text: string): bigint {
  const [header, data, authentication] = text.split(',');
  return BigInt(
    parseKeyword(header || 'None', {None: 0, CRC32C: login.headerDigest}) |
      parseKeyword(data || 'None', {None: 0, CRC32C: login.dataDigest}) |
      parseKeyword(authentication || 'None', {
        None: login.noAuthentication,
        CHAP_BI: 0,
        CHAP_UNI: login.oneWayChap,
      }),
  );
}

export const storageForms: Form[] = [
  form(
    'Ata',
    1,
    {
      Controller: keyword(1, {Primary: 0, Secondary: 1}, 'Primary'),
      Drive: keyword(1, {Master: 0, Slave: 1}, 'Master'),
      LUN: hex(2),
    },
    {expand: args => (args.length === 1 ? ['Primary', 'Master', ...args] : args)},
  ),
  form('Scsi', 2, {PUN: hex(2), LUN: hex(2)}),
  form('Fibre', 3, {Reserved: hex(4), WWN: hex(8), LUN: hex(8)}, {args: ['WWN', 'LUN']}),
  form('I1394', 4, {Reserved: hex(4), GUID: bareHex64}, {args: ['GUID']}),
  form('I2O', 6, {TID: hex(4)}),
  form(
    'SAS',
    10,
    {Guid: guid, Reserved: hex(4), Address: hex(8), LUN: hex(8), Topology: sasTopology, RTP: hex(2)},
    {
      args: ['Address', 'LUN', 'RTP', 'Topology', 'Reserved'],
      fixed: {Guid: 'D487DDB4-008B-11D9-AFDC-001083FFCA4D'},
      defaults: {LUN: '0', RTP: '0', Reserved: '0'},
    },
  ),
  form('Sata', 18, {HPN: hex(2), PMPN: hex(2), LUN: hex(2)}, {defaults: {PMPN: '0xFFFF', LUN: '0'}}),
  form(
    'iSCSI',
    19,
    {
      Protocol: keyword(2, {TCP: 0, reserved: 1}, 'reserved'),
      Login: {...integer(2, printLogin, parseLogin), width: 3},
      LUN: bigEndian64,
      PortalGroup: hex(2),
    },
    {
      tail: stringTail('TargetName', 'latin1', {terminated: true}),
      args: ['TargetName', 'PortalGroup', 'LUN', 'Login', 'Protocol'],
      defaults: {Protocol: 'TCP'},
    },
  ),
  form('FibreEx', 21, {Reserved: hex(4), WWN: bigEndian64, LUN: bigEndian64}, {args: ['WWN', 'LUN']}),
  form(
    'SasEx',
    22,
    {Address: bigEndian64, LUN: bigEndian64, Topology: sasTopology, RTP: hex(2)},
    {
      args: ['Address', 'LUN', 'RTP', 'Topology'],
      defaults: {LUN: '0', RTP: '0'},
    },
  ),
  form('NVMe', 23, {NSID: hex(4), EUI: eui64}),
  form('UFS', 25, {PUN: hex(1), LUN: hex(1)}),
  form('SD', 26, {Slot: hex(1)}, {defaults: {Slot: '0'}}),
  form('eMMC', 29, {Slot: hex(1)}, {defaults: {Slot: '0'}}),
];
