// UEFI 2.10, 7.2.
import type {Guest} from '../abi/guest.ts';
import type {OutOf} from '../abi/type.ts';
import {enumeration, struct, UINT64} from '../efi.ts';

export const MEMORY_TYPE = enumeration({
  EfiReservedMemoryType: 0,
  EfiLoaderCode: 1,
  EfiLoaderData: 2,
  EfiBootServicesCode: 3,
  EfiBootServicesData: 4,
  EfiRuntimeServicesCode: 5,
  EfiRuntimeServicesData: 6,
  EfiConventionalMemory: 7,
  EfiUnusableMemory: 8,
  EfiACPIReclaimMemory: 9,
  EfiACPIMemoryNVS: 10,
  EfiMemoryMappedIO: 11,
  EfiMemoryMappedIOPortSpace: 12,
  EfiPalCode: 13,
  EfiPersistentMemory: 14,
  EfiUnacceptedMemoryType: 15,
});

const MemoryDescriptor = struct({
  type: MEMORY_TYPE,
  physicalStart: UINT64,
  virtualStart: UINT64,
  numberOfPages: UINT64,
  attribute: UINT64,
});

export async function readMemoryMap(
  bytes: Buffer,
  guest: Guest,
  {descriptorSize}: Record<string, unknown>,
): Promise<OutOf<typeof MemoryDescriptor>[]> {
  const step = Math.max(Number(descriptorSize ?? 0), MemoryDescriptor.size);
  const count = Math.floor(bytes.length / step);
  return Promise.all(
    Array.from({length: count}, (_, index) => MemoryDescriptor.read(bytes, index * step, guest)),
  );
}
