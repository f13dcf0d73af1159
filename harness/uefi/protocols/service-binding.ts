// UEFI 2.10, 11.6. Each network protocol has one under a GUID of its own, on the NIC's handle.
import type {Protocol} from '../abi/functions.ts';
import {HANDLE, inout, method, protocol} from '../efi.ts';
import {guidOf} from '../services/protocol-guid.ts';

const members = {
  createChild: method({childHandle: inout(HANDLE)}),
  destroyChild: method({childHandle: HANDLE}),
};

type ServiceBinding = Protocol<typeof members>;

const serviceBinding = (name: string): ServiceBinding => protocol({name, guid: guidOf(name), members});

export const ArpServiceBinding = serviceBinding('ArpServiceBinding');
export const Ip4ServiceBinding = serviceBinding('Ip4ServiceBinding');
export const Ip6ServiceBinding = serviceBinding('Ip6ServiceBinding');
export const ManagedNetworkServiceBinding = serviceBinding('ManagedNetworkServiceBinding');
