// Messaging nodes for serial lines and terminals, and the vendor's own (UEFI 2.10, 10.3.4).

import {decimal, guid, hex, keyword} from './fields.ts';
import {type Form, formsOf, nodeType, vendorForm} from './form.ts';
import {networkForms} from './network.ts';
import {storageForms} from './storage.ts';
import {usbForms} from './usb.ts';

const form = formsOf(nodeType.messaging);

const vendorShortcuts = {
  VenPcAnsi: 'E0C14753-F9BE-11D2-9A0C-0090273FC14D',
  VenVt100: 'DFA66065-B419-11D3-9A2D-0090273FC14D',
  VenVt100Plus: '7BAEC70B-57E0-4C76-8E87-2F9E28088343',
  VenUtf8: 'AD15A0D6-8BEC-4ACF-A073-D01DE77E2D88',
  DebugPort: 'EBA4E8D2-3858-41EC-A281-2647BA9660D0',
};
const flowControl = {None: 0, Hardware: 1, XonXoff: 2};

export const messagingForms: Form[] = [
  ...storageForms,
  ...usbForms,
  ...networkForms,
  form(
    'Uart',
    14,
    {
      Reserved: hex(4),
      // edk2 reads DEFAULT back as 115200 and 8. Here it stays 0, so that the text names the node it came from.
      Baud: keyword(8, {DEFAULT: 0}, decimal(8)),
      DataBits: keyword(1, {DEFAULT: 0}, decimal(1)),
      Parity: keyword(1, {D: 0, N: 1, E: 2, O: 3, M: 4, S: 5}, 'x'),
      StopBits: keyword(1, {D: 0, 1: 1, 1.5: 2, 2: 3}, 'x'),
    },
    {
      args: ['Baud', 'DataBits', 'Parity', 'StopBits'],
      defaults: {Baud: '115200', DataBits: '8', Parity: 'D', StopBits: 'D'},
    },
  ),
  ...Object.entries(vendorShortcuts).map(([name, Guid]) =>
    form(name, 10, {Guid: guid}, {args: [], fixed: {Guid}}),
  ),
  form(
    'UartFlowCtrl',
    10,
    {Guid: guid, Value: keyword(4, flowControl)},
    {
      args: ['Value'],
      fixed: {Guid: '37499A9D-542F-4C89-A026-35DA142094E4'},
      // For other maps edk2 drops bits or prints nothing at all; VenMsg() loses nothing.
      when: ({Value = ''}) => Value in flowControl,
    },
  ),
  vendorForm('VenMsg', nodeType.messaging, 10),
];
