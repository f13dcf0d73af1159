// EFI_MAC_ADDRESS and EFI_IP_ADDRESS (UEFI 2.10, 2.3.1), as text.
import {isIP} from 'node:net';
import {ipBytes, macBytes, readIp, readMac} from '../../net/packets/address.ts';
import {bytes} from '../abi/aggregates.ts';
import {converted, type Type, wrongValue} from '../abi/type.ts';
import {ipv6} from '../device-path/fields.ts';

/** An Ethernet address, padded to 32 bytes. */
export const MAC_ADDRESS: Type<string> = converted(
  bytes(32),
  address => readMac(address, 0),
  text => {
    if (typeof text === 'string' && /^[\da-f]{2}(:[\da-f]{2}){5}$/i.test(text)) return macBytes(text);
    throw wrongValue('a MAC address such as 52:54:00:12:34:56', text);
  },
);

/** The union does not say which it holds, so an address that ends in 12 zero bytes reads as IPv4. */
export const IP_ADDRESS: Type<string> = {
  ...converted(
    bytes(ipv6.size),
    address => (address.subarray(4).some(Boolean) ? ipv6.read(address, 0).toLowerCase() : readIp(address, 0)),
    (text: string) => {
      if (isIP(text) === 0) throw wrongValue('an IPv4 or IPv6 address', text);
      if (isIP(text) === 4) return ipBytes(text);
      const address = Buffer.alloc(ipv6.size);
      ipv6.write(address, 0, text);
      return address;
    },
  ),
  align: 4,
};
