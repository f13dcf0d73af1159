// The partition that a boot option would name (UEFI 2.10, 10.3.5.1).
import {ImageFile} from '../image-file.ts';
import {EFI_SYSTEM_PARTITION, readGpt} from './gpt.ts';
import {decodeMbr, GPT_PROTECTIVE, Mbr, UEFI_SYSTEM_PARTITION} from './mbr.ts';

export interface BootPartition {
  table: 'GPT' | 'MBR';
  /** From 1. */
  number: number;
  /** The partition's GUID, or the disk's MBR signature in hexadecimal. */
  signature: string;
  startLba: number;
  sectorCount: number;
}

/** The EFI system partition of a raw image, or else its first. Undefined if it has no table. */
export function bootPartition(path: string, sectorSize: number): BootPartition | undefined {
  using file = new ImageFile(path);
  if (!file.has(0, Mbr.size)) return undefined;
  const sector = file.read(0, Mbr.size);
  const records = decodeMbr(sector);
  const signature = `0x${Mbr.read(sector, 0).UniqueMBRDiskSignature.toString(16)}`;
  const all = records.some(({type}) => type === GPT_PROTECTIVE)
    ? (readGpt(file, sectorSize) ?? []).map(each => ({...each, table: 'GPT' as const}))
    : records.map(each => ({...each, signature, table: 'MBR' as const}));
  return all.find(({type}) => type === EFI_SYSTEM_PARTITION || type === UEFI_SYSTEM_PARTITION) ?? all[0];
}
