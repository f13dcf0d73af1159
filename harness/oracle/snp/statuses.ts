// Every status that UEFI 2.10, 24.1 gives each function: true if the shipped scenarios reach it, or else why not.
const needsThis = 'Only for a NULL or foreign This, which iPXE would follow';
const sound = "Needs a NIC that fails, and QEMU's do not";
const basic = 'Both drivers have it, and the model takes no driver without it';
const noNvRam = 'Neither NIC has NVRAM, so the function is unsupported';

const usual = {
  EFI_SUCCESS: true,
  EFI_NOT_STARTED: true,
  EFI_INVALID_PARAMETER: true,
  EFI_DEVICE_ERROR: true,
} as const;
const unchecked = 'virtio-net lacks the function, and iPXE does not check its state (snp-state-unchecked)';
const stateless = {EFI_NOT_STARTED: unchecked, EFI_DEVICE_ERROR: unchecked};

export const statuses: Record<string, Record<string, true | string>> = {
  'SimpleNetwork.start': {
    EFI_SUCCESS: true,
    EFI_ALREADY_STARTED: true,
    EFI_INVALID_PARAMETER: needsThis,
    EFI_DEVICE_ERROR: sound,
    EFI_UNSUPPORTED: basic,
  },
  'SimpleNetwork.stop': {
    ...usual,
    EFI_INVALID_PARAMETER: needsThis,
    EFI_DEVICE_ERROR: sound,
    EFI_UNSUPPORTED: basic,
  },
  'SimpleNetwork.initialize': {
    ...usual,
    EFI_OUT_OF_RESOURCES: 'Needs a guest with no memory left, which the model does not cover',
    EFI_INVALID_PARAMETER: needsThis,
    EFI_DEVICE_ERROR: sound,
    EFI_UNSUPPORTED: true,
  },
  'SimpleNetwork.reset': {...usual, ...stateless, EFI_INVALID_PARAMETER: needsThis, EFI_UNSUPPORTED: true},
  'SimpleNetwork.shutdown': {...usual, EFI_INVALID_PARAMETER: needsThis},
  'SimpleNetwork.receiveFilters': {...usual, EFI_UNSUPPORTED: 'Both drivers have it'},
  'SimpleNetwork.stationAddress': {
    ...usual,
    ...stateless,
    EFI_INVALID_PARAMETER:
      'virtio-net lacks the function, and iPXE takes any address (snp-arguments-unchecked)',
    EFI_UNSUPPORTED: true,
  },
  'SimpleNetwork.statistics': {
    ...usual,
    ...stateless,
    EFI_BUFFER_TOO_SMALL:
      'virtio-net lacks the function, and iPXE cuts the table short (snp-statistics-cut-short)',
    EFI_INVALID_PARAMETER:
      'virtio-net lacks the function, and iPXE takes a NULL size (snp-arguments-unchecked)',
    EFI_UNSUPPORTED: true,
  },
  'SimpleNetwork.mCastIpToMac': {...usual, EFI_UNSUPPORTED: 'Both drivers map IPv6 addresses'},
  'SimpleNetwork.nvData': {
    EFI_SUCCESS: noNvRam,
    EFI_NOT_STARTED: noNvRam,
    EFI_INVALID_PARAMETER: noNvRam,
    EFI_DEVICE_ERROR: noNvRam,
    EFI_UNSUPPORTED: true,
  },
  'SimpleNetwork.getStatus': {...usual, EFI_INVALID_PARAMETER: needsThis},
  'SimpleNetwork.transmit': {
    ...usual,
    EFI_NOT_READY: true,
    EFI_BUFFER_TOO_SMALL: true,
    EFI_UNSUPPORTED: basic,
  },
  'SimpleNetwork.receive': {...usual, EFI_NOT_READY: true, EFI_BUFFER_TOO_SMALL: true},
};
