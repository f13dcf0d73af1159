// UEFI 2.10, 13.5. It has no GUID: an instance comes from OpenVolume() or Open().
import {InputError} from '../../base/errors.ts';
import type {Struct} from '../abi/aggregates.ts';
import {type Bound, bind, table} from '../abi/functions.ts';
import type {Guest} from '../abi/guest.ts';
import type {Origin} from '../abi/parameters.ts';
import {type Pointer, pointerWith} from '../abi/pointers.ts';
import type {At, InOf} from '../abi/type.ts';
import {
  flags,
  inBuffer,
  inout,
  method,
  optional,
  out,
  outBuffer,
  POINTER,
  pointer,
  STRING16,
  UINT64,
  UINTN,
} from '../efi.ts';
import type {Status} from '../status.ts';
import {FILE_ATTRIBUTES, FileInfo, FileSystemInfo, INFORMATION_TYPE, type Information} from './file-info.ts';

type Decoded<I> = I extends Information<infer Out, never> ? Out : never;
type Changes<I> = I extends Information<unknown, infer In> ? In : never;

/** The protocol's own functions, and a few that decode and encode their buffers. */
export interface FileHandle extends Bound<typeof members>, At {
  getFileInfo(): Promise<{status: Status; info: Decoded<typeof FileInfo> | null}>;
  getFileSystemInfo(): Promise<{status: Status; info: Decoded<typeof FileSystemInfo> | null}>;
  /** What is left out stays as it is. */
  setFileInfo(changes: Changes<typeof FileInfo>): Promise<{status: Status}>;
  setFileSystemInfo(changes: Changes<typeof FileSystemInfo>): Promise<{status: Status}>;
  /** Rewinds, and reads to the end or the first error. */
  readDirectory(): Promise<{status: Status; entries: Decoded<typeof FileInfo>[]}>;
}

export interface FileImplementation extends InOf<Struct<typeof members>> {}

/** `EFI_FILE_PROTOCOL *`. */
export const FILE: Pointer<FileHandle, FileImplementation> = pointerWith(
  async (guest: Guest, address: number): Promise<FileHandle> => fileAt(guest, address),
  (block, at, implementation: FileImplementation): void =>
    pointer(File.layout).write(block, at, implementation),
);

/** For a directory it is zero, so that the firmware tells the size of the next entry. */
async function restOfFile({guest, self}: Origin): Promise<number> {
  const file = fileAt(guest, self);
  const {info} = await file.getFileInfo();
  if (info === null || info.attribute.includes('DIRECTORY')) return 0;
  return Math.max(0, Number(info.fileSize) - Number((await file.getPosition()).position));
}

const opening = {
  newHandle: out(FILE),
  fileName: STRING16,
  openMode: optional(flags({READ: 1, WRITE: 2, CREATE: 2 ** 63}, UINT64), 'READ'),
  attributes: optional(FILE_ATTRIBUTES),
};
const informationType = optional(pointer(INFORMATION_TYPE), 'FileInfo');
// The firmware keeps a token after the call.
const token = POINTER;

const members = {
  revision: UINT64,
  open: method(opening),
  close: method({}),
  delete: method({}),
  read: method({bufferSize: inout(UINTN, restOfFile), buffer: outBuffer('bufferSize')}),
  write: method({bufferSize: inout(UINTN), buffer: inBuffer('bufferSize')}),
  getPosition: method({position: out(UINT64)}),
  setPosition: method({position: UINT64}),
  getInfo: method({informationType, bufferSize: inout(UINTN), buffer: outBuffer('bufferSize')}),
  setInfo: method({informationType, bufferSize: optional(UINTN), buffer: inBuffer('bufferSize')}),
  flush: method({}),
  // From revision 2 on.
  openEx: method({...opening, token}),
  readEx: method({token}),
  writeEx: method({token}),
  flushEx: method({token}),
};

const File = table('File', members);

function fileAt(guest: Guest, address: number): FileHandle {
  const file = bind(guest, File, () => address);
  const get = async <Out>({
    informationType,
    decode,
  }: Information<Out, never>): Promise<{status: Status; info: Out | null}> => {
    const {status, buffer} = await file.getInfo({informationType});
    return {status, info: status === 'EFI_SUCCESS' ? await decode(buffer, guest) : null};
  };
  const set = async <Out, In>(kind: Information<Out, In>, changes: In): Promise<{status: Status}> => {
    const {status, info} = await get(kind);
    if (info === null) return {status};
    return file.setInfo({
      informationType: kind.informationType,
      buffer: kind.encode({...info, ...changes}, guest),
    });
  };
  return {
    ...file,
    address,
    getFileInfo: () => get(FileInfo),
    getFileSystemInfo: () => get(FileSystemInfo),
    setFileInfo: changes => set(FileInfo, changes),
    setFileSystemInfo: changes => set(FileSystemInfo, changes),
    async readDirectory() {
      const {status: found, info} = await get(FileInfo);
      const entries: Decoded<typeof FileInfo>[] = [];
      if (info === null) return {status: found, entries};
      if (!info.attribute.includes('DIRECTORY'))
        throw new InputError(`readDirectory(): "${info.fileName}" is a file; use read()`);
      const rewound = await file.setPosition({position: 0});
      if (rewound.status !== 'EFI_SUCCESS') return {...rewound, entries};
      for (;;) {
        const {status, buffer} = await file.read();
        const entry = status === 'EFI_SUCCESS' ? await FileInfo.decode(buffer, guest) : null;
        if (entry === null) return {status, entries};
        entries.push(entry);
      }
    },
  };
}
