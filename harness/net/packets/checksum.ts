import type {Defect} from './defect.ts';

/** The Internet checksum (RFC 1071). Only the last part may have an odd length. */
export function checksum(...parts: Uint8Array[]): number {
  let sum = 0;
  for (const part of parts) {
    const even = part.length & ~1;
    for (let index = 0; index < even; index += 2) {
      sum += ((part[index] as number) << 8) | (part[index + 1] as number);
    }
    if (even < part.length) sum += (part[even] as number) << 8;
  }
  while (sum > 0xffff) sum = (sum & 0xffff) + Math.floor(sum / 0x1_0000);
  return sum ^ 0xffff;
}

/** Adds a defect unless `parts`, which hold the checksum `actual`, sum to zero. */
export function verifyChecksum(
  defects: Defect[],
  field: string,
  actual: number,
  ...parts: Uint8Array[]
): void {
  const residue = checksum(...parts);
  if (residue === 0) return;
  const hex = (value: number): string => `0x${value.toString(16).padStart(4, '0')}`;
  defects.push({rule: 'checksum', field, expected: hex((residue + actual) % 0xffff), actual: hex(actual)});
}
