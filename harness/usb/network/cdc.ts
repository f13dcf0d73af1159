// The requests and descriptors of the Communications Device Class (CDC 1.2), which RNDIS borrows too.
import {struct, u8, u16, u32} from '../../../images/struct.ts';
import type {Description, InterfaceDescription} from '../description.ts';
import type {Setup} from '../transfer.ts';

const [OUT, IN] = [0x21, 0xa1];
/** CDC 1.2, 6.2; ECM 1.2, 6.2; NCM 1.0, 6.2. */
const requests = {
  SEND_ENCAPSULATED_COMMAND: [OUT, 0x00],
  GET_ENCAPSULATED_RESPONSE: [IN, 0x01],
  SET_ETHERNET_MULTICAST_FILTERS: [OUT, 0x40],
  SET_ETHERNET_PACKET_FILTER: [OUT, 0x43],
  GET_ETHERNET_STATISTIC: [IN, 0x44],
  GET_NTB_PARAMETERS: [IN, 0x80],
  GET_NET_ADDRESS: [IN, 0x81],
  SET_NET_ADDRESS: [OUT, 0x82],
  GET_NTB_INPUT_SIZE: [IN, 0x85],
  SET_NTB_INPUT_SIZE: [OUT, 0x86],
};
export type ClassRequest = keyof typeof requests;

export function classRequestOf({requestType, request}: Setup): ClassRequest | undefined {
  const names = Object.keys(requests) as ClassRequest[];
  return names.find(name => requests[name][0] === requestType && requests[name][1] === request);
}

const Notification = struct({requestType: u8, code: u8, value: u16, index: u16, length: u16});

/** CDC 1.2, 6.3. */
export function notification(
  code: number,
  value: number,
  index: number,
  data: Buffer = Buffer.alloc(0),
): Buffer {
  return Notification.encode({requestType: IN, code, value, index, length: data.length}, data);
}

/** Counters wrap. */
export function words(...values: number[]): Buffer {
  const buffer = Buffer.alloc(values.length * u32.size);
  for (const [index, value] of values.entries()) u32.write(buffer, index * u32.size, value >>> 0);
  return buffer;
}

export const CS_INTERFACE = 0x24;
export const subtypes = {header: 0, callManagement: 1, acm: 2, union: 6, ethernet: 0x0f, ncm: 0x1a};
const [COMMUNICATIONS, DATA] = [0x02, 0x0a];

/** CDC 1.2, 5.2.3. */
export function functional(subtype: keyof typeof subtypes, body: Buffer): Buffer {
  return Buffer.concat([Buffer.of(3 + body.length, CS_INTERFACE, subtypes[subtype]), body]);
}

interface Kind {
  product: string;
  productId: number;
  control: Pick<InterfaceDescription, 'subclass' | 'protocol'>;
  functionals: Buffer[];
  dataProtocol?: number;
  /** Whether the data interface has a setting without endpoints first, in which the function rests. */
  rests: boolean;
}

/** Interface 0 controls, and interface 1 carries the data. */
export function describeAdapter({
  product,
  productId,
  control,
  functionals,
  dataProtocol,
  rests,
}: Kind): Description {
  const data = {class: DATA, protocol: dataProtocol};
  return {
    // The identifiers that pid.codes keeps for tests, so that no driver's quirk applies.
    vendorId: 0x1209,
    productId,
    class: COMMUNICATIONS,
    manufacturer: 'efirig',
    product,
    interfaces: [
      {
        class: COMMUNICATIONS,
        ...control,
        extra: Buffer.concat([
          functional('header', Buffer.of(0x10, 0x01)),
          functional('union', Buffer.of(0, 1)),
          ...functionals,
        ]),
        endpoints: [{address: 0x81, type: 'interrupt', maxPacketSize: 16}],
      },
      ...(rests ? [data] : []),
      {
        ...data,
        alternate: Number(rests),
        endpoints: [
          {address: 0x82, type: 'bulk'},
          {address: 0x02, type: 'bulk'},
        ],
      },
    ],
  };
}
