// OVMF's variable flash: a firmware volume that holds edk2's variable store (Guid/VariableFormat.h).
import {ImageError} from './image-error.ts';
import {roundUp} from './size.ts';
import {bytes, guid, struct, text, u8, u16, u32, u64} from './struct.ts';

export interface Variable {
  name: string;
  vendorGuid: string;
  attributes: number;
  data: Buffer;
}

// PI 1.8 vol. 3, 3.2.1.
const VolumeHeader = struct({
  ZeroVector: bytes(16),
  FileSystemGuid: guid,
  FvLength: u64,
  Signature: text(4),
  Attributes: u32,
  HeaderLength: u16,
});
const StoreHeader = struct({Signature: guid, Size: u32, Format: u8, State: u8, Reserved: bytes(6)});
const start = {StartId: u16, State: u8, Reserved: u8, Attributes: u32};
const end = {NameSize: u32, DataSize: u32, VendorGuid: guid};
const PlainHeader = struct({...start, ...end});
const AuthenticatedHeader = struct({
  ...start,
  MonotonicCount: u64,
  TimeStamp: bytes(16),
  PubKeyIndex: u32,
  ...end,
});

const EFI_SYSTEM_NV_DATA_FV_GUID = 'fff12b8d-7696-4c8b-a985-2747075b4f50';
const headers = new Map([
  ['ddcf3616-3275-4164-98b6-fe85707ffe7d', PlainHeader],
  ['aaf32c78-947b-439a-a180-2e144ec37792', AuthenticatedHeader],
]);
const VARIABLE_DATA = 0x55aa;
const VAR_ADDED = 0x3f;
const VAR_DELETED = 0xfd;
const HEADER_ALIGNMENT = 4;

/** The length of the variable volume that starts a flash image, if one does. */
export function variableVolumeLength(flash: Buffer): number | undefined {
  if (flash.length < VolumeHeader.size) return undefined;
  const {FileSystemGuid, Signature, FvLength} = VolumeHeader.read(flash, 0);
  return FileSystemGuid === EFI_SYSTEM_NV_DATA_FV_GUID && Signature === '_FVH' ? FvLength : undefined;
}

/** A copy of the flash with these variables set, as SetVariable() would leave it. */
export function withVariables(flash: Buffer, variables: readonly Variable[]): Buffer {
  const copy = Buffer.from(flash);
  const storeAt = VolumeHeader.read(copy, 0).HeaderLength;
  const store = StoreHeader.read(copy, storeAt);
  const Header = headers.get(store.Signature);
  if (Header === undefined) throw new ImageError(`There is no variable store header at offset ${storeAt}.`);
  const storeEnd = Math.min(storeAt + store.Size, copy.length);

  let at = roundUp(storeAt + StoreHeader.size, HEADER_ALIGNMENT);
  while (at + Header.size <= storeEnd) {
    const {StartId, State, NameSize, DataSize, VendorGuid} = Header.read(copy, at);
    if (StartId !== VARIABLE_DATA) break;
    const name = copy.toString('utf16le', at + Header.size, at + Header.size + NameSize - 2);
    if (variables.some(variable => variable.name === name && variable.vendorGuid === VendorGuid)) {
      Header.write(copy, at, {State: State & VAR_DELETED});
    }
    at = roundUp(at + Header.size + NameSize + DataSize, HEADER_ALIGNMENT);
  }

  for (const {name, vendorGuid, attributes, data} of variables) {
    const nameBytes = Buffer.from(`${name}\0`, 'utf16le');
    const header = Header.encode({
      StartId: VARIABLE_DATA,
      State: VAR_ADDED,
      Attributes: attributes,
      NameSize: nameBytes.length,
      DataSize: data.length,
      VendorGuid: vendorGuid,
    });
    const entry = Buffer.concat([header, nameBytes, data]);
    if (at + entry.length > storeEnd) {
      throw new ImageError(`The variable store of ${store.Size} bytes has no room for ${name}.`);
    }
    entry.copy(copy, at);
    at = roundUp(at + entry.length, HEADER_ALIGNMENT);
  }
  return copy;
}
