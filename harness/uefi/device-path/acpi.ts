// ACPI nodes (UEFI 2.10, 10.3.3).

import {hex, hexText, integer, isInteger, parseInteger, refuse, stringBytes} from './fields.ts';
import {type Form, formsOf, listTail, nodeType, type Tail} from './form.ts';

const form = formsOf(nodeType.acpi);

// A compressed EISA ID is three letters of five bits, with A as 1, below a 16-bit product number.
const letterShifts = [10n, 5n, 0n];
const eisaPattern = /^[@-_]{3}[\dA-Fa-f]{4}$/;

function printEisaId(id: bigint): string {
  const letters = letterShifts.map(shift => 0x40 + Number((id >> shift) & 0x1fn));
  return String.fromCharCode(...letters) + hexText(id >> 16n, 4).slice(2);
}

function parseEisaId(text: string): bigint {
  if (isInteger(text)) return parseInteger(text, 0xffff_ffff);
  if (!eisaPattern.test(text)) refuse(text, 'an EISA ID such as PNP0A03, or a number');
  const product = BigInt(`0x${text.slice(3)}`) << 16n;
  return letterShifts.reduce((id, shift, at) => id | (BigInt(text.charCodeAt(at) & 0x1f) << shift), product);
}

const pnpVendor = parseEisaId('PNP0000');
const eisaId = integer(4, printEisaId, parseEisaId);
const eisaIdOrZero = integer(4, id => (id ? printEisaId(id) : '0'), parseEisaId);
const pnpId = integer(
  4,
  id => ((id & 0xffffn) === pnpVendor ? printEisaId(id) : hexText(id, 8)),
  parseEisaId,
);

const idStrings: Tail = {
  read(bytes) {
    const [HIDSTR, UIDSTR, CIDSTR, after] = bytes.toString('latin1').split('\0');
    return after === undefined ? undefined : {HIDSTR, UIDSTR, CIDSTR};
  },
  write: parse =>
    Buffer.concat(
      ['HIDSTR', 'UIDSTR', 'CIDSTR'].map(name => parse(name, id => stringBytes(`${id}\0`, 'latin1'))),
    ),
};

const roots = {PciRoot: 'PNP0A03', PcieRoot: 'PNP0A08'};
const devices = {
  ...roots,
  Floppy: 'PNP0604',
  Keyboard: 'PNP0301',
  Serial: 'PNP0501',
  ParallelPort: 'PNP0401',
};
const plain = {HID: pnpId, UID: hex(4)};
const expanded = {HID: eisaId, UID: hex(4), CID: eisaId};

/** The display-only AcpiEx(HID|HIDSTR,CID|CIDSTR,UID|UIDSTR). */
function expandIds(args: string[]): string[] {
  if (args.length > 3) return args;
  const isNumber = args.map((arg, at) => isInteger(arg.trim()) || (at < 2 && eisaPattern.test(arg.trim())));
  const numbers = [0, 1, 2].map(at => (isNumber[at] ? (args[at] ?? '') : '0'));
  return args.length === 0 ? [] : [...numbers, ...args.map((arg, at) => (isNumber[at] ? '' : arg))];
}

export const acpiForms: Form[] = [
  ...Object.entries(devices).map(([name, HID]) =>
    form(name, 1, plain, {args: ['UID'], fixed: {HID}, defaults: {UID: '0'}}),
  ),
  form('Acpi', 1, plain, {defaults: {UID: '0'}}),
  form(
    'AcpiExp',
    2,
    {...expanded, CID: eisaIdOrZero},
    {
      tail: idStrings,
      args: ['HID', 'CID', 'UIDSTR'],
      fixed: {HIDSTR: '', CIDSTR: ''},
      defaults: {CID: '0'},
      when: ({UIDSTR}) => UIDSTR !== '',
    },
  ),
  form('AcpiEx', 2, expanded, {
    tail: idStrings,
    args: ['HID', 'CID', 'UID', 'HIDSTR', 'CIDSTR', 'UIDSTR'],
    defaults: {CID: '0', UID: '0'},
    expand: expandIds,
  }),
  // The display-only PciRoot(UIDSTR). What starts with a digit is a mistyped number, not a name.
  ...Object.entries(roots).map(([name, HID]) =>
    form(name, 2, expanded, {
      tail: idStrings,
      args: ['UIDSTR'],
      fixed: {HID},
      when: () => false,
      expand: args => (/^[a-z_]/i.test(args[0] ?? '') ? args : refuse(args.join(), 'a name')),
    }),
  ),
  form(
    'AcpiAdr',
    3,
    {DisplayDevice: hex(4)},
    {tail: listTail('More', hex(4)), args: ['DisplayDevice', 'More']},
  ),
];
