// Formats a variable flash that has no variable yet.
import CRC32 from 'crc-32';
import {bytes, guid, struct, u8, u16, u32, u64} from './struct.ts';
import {
  EFI_AUTHENTICATED_VARIABLE_GUID,
  EFI_SYSTEM_NV_DATA_FV_GUID,
  StoreHeader,
  sumOfWords,
  VARIABLE_STORE_FORMATTED,
  VARIABLE_STORE_HEALTHY,
  VolumeHeader,
} from './variable-store.ts';

// PI 1.8 vol. 3, 3.2.1: what follows the fields that a reader needs.
const RestOfVolumeHeader = struct({
  Checksum: u16,
  ExtHeaderOffset: u16,
  Reserved: u8,
  Revision: u8,
  NumBlocks: u32,
  Length: u32,
  endOfBlockMap: bytes(8),
});
/** Memory-mapped, with erased bytes of 0xff, and able to be read, written and locked. */
const volumeAttributes = 0x0004_feff;

// edk2's Guid/SystemNvDataGuid.h.
const WorkingBlockHeader = struct({Signature: guid, Crc: u32, state: u32, WriteQueueSize: u64});
const EDKII_WORKING_BLOCK_SIGNATURE_GUID = '9e58292b-7c68-497d-a0ce-6500fd9f1b95';
const [ERASED_WORD, WORKING_BLOCK_VALID] = [0xffff_ffff, 0xffff_fffe];

/** Three blocks: the variables, the log of fault-tolerant writes, and the spare for those. */
export function blankVariableVolume(blockSize: number): Buffer {
  const NumBlocks = 3;
  const volume = Buffer.alloc(NumBlocks * blockSize, 0xff);
  const HeaderLength = VolumeHeader.size + RestOfVolumeHeader.size;
  const header = VolumeHeader.encode(
    {
      FileSystemGuid: EFI_SYSTEM_NV_DATA_FV_GUID,
      FvLength: volume.length,
      Signature: '_FVH',
      Attributes: volumeAttributes,
      HeaderLength,
    },
    RestOfVolumeHeader.encode({Revision: 2, NumBlocks, Length: blockSize}),
  );
  RestOfVolumeHeader.write(header, VolumeHeader.size, {Checksum: -sumOfWords(header) & 0xffff});
  header.copy(volume);
  StoreHeader.encode({
    Signature: EFI_AUTHENTICATED_VARIABLE_GUID,
    Size: blockSize - HeaderLength,
    Format: VARIABLE_STORE_FORMATTED,
    State: VARIABLE_STORE_HEALTHY,
  }).copy(volume, HeaderLength);

  const working = WorkingBlockHeader.encode({
    Signature: EDKII_WORKING_BLOCK_SIGNATURE_GUID,
    Crc: ERASED_WORD,
    state: ERASED_WORD,
    WriteQueueSize: blockSize - WorkingBlockHeader.size,
  });
  WorkingBlockHeader.write(working, 0, {Crc: CRC32.buf(working) >>> 0, state: WORKING_BLOCK_VALID});
  working.copy(volume, blockSize);
  return volume;
}
