// Messaging nodes for networks (UEFI 2.10, 10.3.4).

import {
  decimal,
  field,
  fromHex,
  guid,
  hex,
  hexBytes,
  hexText,
  ipv4,
  ipv6,
  keyword,
  readString,
  refuse,
  stringBytes,
  type TextField,
  toHex,
} from './fields.ts';
import {type Form, formsOf, listTail, nodeType, stringTail} from './form.ts';

const form = formsOf(nodeType.messaging);

/** An EFI_MAC_ADDRESS and the interface type after it, which says how much of the address counts. */
const macSize = 32;
const addressLength = (ifType: number): number => (ifType <= 1 ? 6 : macSize);
const macAndType: TextField = {
  size: macSize + 1,
  width: 2,
  read(buffer, offset) {
    const ifType = buffer.readUInt8(offset + macSize);
    return `${toHex(buffer.subarray(offset, offset + addressLength(ifType)))},${hexText(ifType)}`;
  },
  write(buffer, offset, text) {
    const [address = '', ifType] = text.split(',');
    hex(1).write(buffer, offset + macSize, ifType || '0');
    const length = addressLength(buffer.readUInt8(offset + macSize));
    const padded = length === macSize && address !== '' ? address.padEnd(2 * macSize, '0') : address;
    fromHex(padded, length).copy(buffer, offset);
  },
};

const ssidSize = 32;
const ssid = field(
  ssidSize,
  bytes => readString(bytes, 'latin1'),
  text =>
    text.length > ssidSize ? refuse(text, `at most ${ssidSize} characters`) : stringBytes(text, 'latin1'),
);

const transport = {LocalPort: hex(2), RemotePort: hex(2), Protocol: keyword(2, {TCP: 6, UDP: 17})};

// Early versions of the specification end the IP nodes here, and edk2 still prints such nodes.
const shortIpv4 = {
  LocalIp: ipv4,
  RemoteIp: ipv4,
  ...transport,
  Type: keyword(1, {DHCP: 0, Static: 1}, 'Static'),
};
const origins = {Static: 0, StatelessAutoConfigure: 1, StatefulAutoConfigure: 2};
const shortIpv6 = {
  LocalIp: ipv6,
  RemoteIp: ipv6,
  ...transport,
  Type: keyword(1, origins, 'StatefulAutoConfigure'),
};
const ipArgs = ['RemoteIp', 'Protocol', 'Type', 'LocalIp'];

/** An EFI_IP_ADDRESS has room for IPv6, whichever kind it holds. */
function dnsForm(IsIPv6: string, address: TextField): Form {
  const tail = listTail('Servers', {...address, size: ipv6.size});
  return form(
    'Dns',
    31,
    {IsIPv6: keyword(1, {no: 0, yes: 1}, 'yes')},
    {tail, args: ['Servers'], fixed: {IsIPv6}},
  );
}

export const networkForms: Form[] = [
  form('Infiniband', 9, {Flags: hex(4), Guid: guid, ServiceId: hex(8), TargetId: hex(8), DeviceId: hex(8)}),
  form('MAC', 11, {'MacAddr,IfType': macAndType}),
  form(
    'IPv4',
    12,
    {...shortIpv4, Gateway: ipv4, SubnetMask: ipv4},
    {
      args: [...ipArgs, 'Gateway', 'SubnetMask'],
      defaults: {
        Protocol: 'UDP',
        Type: 'DHCP',
        LocalIp: '0.0.0.0',
        Gateway: '0.0.0.0',
        SubnetMask: '0.0.0.0',
      },
    },
  ),
  form('IPv4', 12, shortIpv4, {args: ipArgs}),
  form(
    'IPv6',
    13,
    {...shortIpv6, PrefixLength: hex(1), Gateway: ipv6},
    {
      args: [...ipArgs, 'PrefixLength', 'Gateway'],
      defaults: {
        Protocol: 'UDP',
        Type: 'StatefulAutoConfigure',
        LocalIp: '::',
        PrefixLength: '0',
        Gateway: '::',
      },
    },
  ),
  form('IPv6', 13, shortIpv6, {args: ipArgs}),
  form('Vlan', 20, {VlanId: decimal(2)}),
  form(
    'Uri',
    24,
    {},
    {tail: {...stringTail('Uri', 'latin1', {terminated: false}), greedy: true}, args: ['Uri']},
  ),
  form('Bluetooth', 27, {Address: hexBytes(6)}),
  form('Wi-Fi', 28, {SSID: {...ssid, isString: true, width: Number.POSITIVE_INFINITY}}),
  form('BluetoothLE', 30, {Address: hexBytes(6), Type: hex(1, 2)}),
  dnsForm('no', ipv4),
  dnsForm('yes', ipv6),
];
