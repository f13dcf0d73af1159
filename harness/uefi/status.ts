// EFI_STATUS: UEFI 2.10 appendix D.

const errors = {
  EFI_LOAD_ERROR: 1,
  EFI_INVALID_PARAMETER: 2,
  EFI_UNSUPPORTED: 3,
  EFI_BAD_BUFFER_SIZE: 4,
  EFI_BUFFER_TOO_SMALL: 5,
  EFI_NOT_READY: 6,
  EFI_DEVICE_ERROR: 7,
  EFI_WRITE_PROTECTED: 8,
  EFI_OUT_OF_RESOURCES: 9,
  EFI_VOLUME_CORRUPTED: 10,
  EFI_VOLUME_FULL: 11,
  EFI_NO_MEDIA: 12,
  EFI_MEDIA_CHANGED: 13,
  EFI_NOT_FOUND: 14,
  EFI_ACCESS_DENIED: 15,
  EFI_NO_RESPONSE: 16,
  EFI_NO_MAPPING: 17,
  EFI_TIMEOUT: 18,
  EFI_NOT_STARTED: 19,
  EFI_ALREADY_STARTED: 20,
  EFI_ABORTED: 21,
  EFI_ICMP_ERROR: 22,
  EFI_TFTP_ERROR: 23,
  EFI_PROTOCOL_ERROR: 24,
  EFI_INCOMPATIBLE_VERSION: 25,
  EFI_SECURITY_VIOLATION: 26,
  EFI_CRC_ERROR: 27,
  EFI_END_OF_MEDIA: 28,
  EFI_END_OF_FILE: 31,
  EFI_INVALID_LANGUAGE: 32,
  EFI_COMPROMISED_DATA: 33,
  EFI_IP_ADDRESS_CONFLICT: 34,
  EFI_HTTP_ERROR: 35,
  EFI_NETWORK_UNREACHABLE: 100,
  EFI_HOST_UNREACHABLE: 101,
  EFI_PROTOCOL_UNREACHABLE: 102,
  EFI_PORT_UNREACHABLE: 103,
  EFI_CONNECTION_FIN: 104,
  EFI_CONNECTION_RESET: 105,
  EFI_CONNECTION_REFUSED: 106,
} as const;

const others = {
  EFI_SUCCESS: 0,
  EFI_WARN_UNKNOWN_GLYPH: 1,
  EFI_WARN_DELETE_FAILURE: 2,
  EFI_WARN_WRITE_FAILURE: 3,
  EFI_WARN_BUFFER_TOO_SMALL: 4,
  EFI_WARN_STALE_DATA: 5,
  EFI_WARN_FILE_SYSTEM: 6,
  EFI_WARN_RESET_REQUIRED: 7,
} as const;

/** A status by its name, or in hexadecimal if the specification has none for it. */
export type Status = keyof typeof errors | keyof typeof others | `0x${string}`;

export const errorBit = 1n << 63n;

const codes = new Map<Status, bigint>([
  ...Object.entries(others).map(([name, code]) => [name as Status, BigInt(code)] as const),
  ...Object.entries(errors).map(([name, code]) => [name as Status, errorBit | BigInt(code)] as const),
]);
const names = new Map([...codes].map(([name, code]) => [code, name]));

export const statusNames: readonly Status[] = [...codes.keys()];

export function statusName(code: bigint): Status {
  return names.get(code) ?? `0x${code.toString(16).toUpperCase()}`;
}

/** Undefined for text that is no status. */
export function statusCode(status: string): bigint | undefined {
  return codes.get(status as Status) ?? (/^0x[\da-f]{1,16}$/i.test(status) ? BigInt(status) : undefined);
}
