// Every status that UEFI 2.10, 29.1 gives each function: reached by the shipped scenarios, or why not.
import type {Status} from '../../uefi/status.ts';

const noMemory = "It needs the firmware's pool to be exhausted.";
const usual = {EFI_SUCCESS: true, EFI_INVALID_PARAMETER: true, EFI_NOT_STARTED: true} as const;

export const statuses: Record<string, Partial<Record<Status, true | string>>> = {
  'Arp.configure': {
    EFI_SUCCESS: true,
    EFI_INVALID_PARAMETER: true,
    EFI_ACCESS_DENIED: true,
    EFI_OUT_OF_RESOURCES: noMemory,
  },
  'Arp.add': {...usual, EFI_ACCESS_DENIED: true, EFI_OUT_OF_RESOURCES: noMemory},
  'Arp.find': {...usual, EFI_NOT_FOUND: true},
  'Arp.delete': {...usual, EFI_NOT_FOUND: true},
  'Arp.flush': {...usual, EFI_NOT_FOUND: true},
  'Arp.request': {
    ...usual,
    EFI_ACCESS_DENIED: true,
    EFI_NOT_READY: true,
    EFI_UNSUPPORTED: 'edk2 runs ARP only on Ethernet, where it attempts every conversion.',
  },
  'Arp.cancel': {...usual, EFI_NOT_FOUND: true},
};
