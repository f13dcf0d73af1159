// UEFI 2.10, 24.2: where a NIC's UNDI is. undi.ts sends it commands.
import {converted} from '../abi/type.ts';
import {BOOLEAN, bytes, enumeration, POINTER, protocol, UINT8, UINT16, UINT32, UINT64} from '../efi.ts';
import {guidOf} from '../services/protocol-guid.ts';

export const SIGNATURE = converted(
  bytes(4),
  signature => signature.toString('latin1'),
  (text: string) => Buffer.from(text, 'latin1'),
);

export const NetworkInterfaceIdentifier31 = protocol({
  name: 'NetworkInterfaceIdentifier31',
  guid: guidOf('NetworkInterfaceIdentifier31'),
  members: {
    revision: UINT64,
    id: POINTER,
    imageAddr: POINTER,
    imageSize: UINT32,
    stringId: SIGNATURE,
    type: enumeration({EfiNetworkInterfaceUndi: 1}, UINT8),
    majorVer: UINT8,
    minorVer: UINT8,
    ipv6Supported: BOOLEAN,
    ifNum: UINT16,
  },
});
