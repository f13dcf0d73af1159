// Messaging nodes for USB (UEFI 2.10, 10.3.4).

import {hex, hexText, stringBytes} from './fields.ts';
import {type Form, formsOf, nodeType, stringTail, type Tail, type Values} from './form.ts';

const form = formsOf(nodeType.messaging);

const classes = {
  UsbAudio: 1,
  UsbCDCControl: 2,
  UsbHID: 3,
  UsbImage: 6,
  UsbPrinter: 7,
  UsbMassStorage: 8,
  UsbHub: 9,
  UsbCDCData: 0xa,
  UsbSmartCard: 0xb,
  UsbVideo: 0xe,
  UsbDiagnostic: 0xdc,
  UsbWireless: 0xe0,
};
const applicationSubclasses = {UsbDeviceFirmwareUpdate: 1, UsbIrdaBridge: 2, UsbTestAndMeasurement: 3};

function classForm(name: string, fixed: Values): Form {
  const fields = {VID: hex(2), PID: hex(2), Class: hex(1), SubClass: hex(1), Protocol: hex(1)};
  const args = Object.keys(fields).filter(each => !(each in fixed));
  const wildcards = {VID: '0xFFFF', PID: '0xFFFF', Class: '0xFF', SubClass: '0xFF', Protocol: '0xFF'};
  return form(name, 15, fields, {args, fixed, defaults: wildcards});
}

const bareSerial = stringTail('WWID', 'utf16le', {terminated: false});
const quotedSerial: Tail = {
  greedy: true,
  read(bytes) {
    const values = bareSerial.read(bytes);
    return values && {WWID: `"${values.WWID}"`};
  },
  write: parse => parse('WWID', text => stringBytes(text.replace(/^\s*"(.*)"\s*$/s, '$1'), 'utf16le')),
};

export const usbForms: Form[] = [
  form('USB', 5, {Port: hex(1), Interface: hex(1)}),
  ...Object.entries(classes).map(([name, code]) => classForm(name, {Class: hexText(code)})),
  ...Object.entries(applicationSubclasses).map(([name, code]) =>
    classForm(name, {Class: '0xFE', SubClass: hexText(code)}),
  ),
  classForm('UsbClass', {}),
  form(
    'UsbWwid',
    16,
    {Interface: hex(2), VID: hex(2), PID: hex(2)},
    {
      tail: quotedSerial,
      args: ['VID', 'PID', 'Interface', 'WWID'],
    },
  ),
  form('Unit', 17, {LUN: hex(1)}),
];
