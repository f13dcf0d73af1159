// A file system of one file, through which iPXE's `file:` URIs read from the host without a disk or a network.
import type {Guest} from '../uefi/abi/guest.ts';
import type {FileImplementation} from '../uefi/protocols/file.ts';
import {FileInfo, FileSystemInfo} from '../uefi/protocols/file-info.ts';
import type {Uefi} from '../uefi/uefi.ts';

const volumeLabel = 'efirig';
const revision = 0x10000;

function fileOf(guest: Guest, fileName: string, content: Buffer): FileImplementation {
  const information: Record<string, Buffer> = {
    FileInfo: FileInfo.encode({fileName, fileSize: content.length, attribute: 'READ_ONLY'}, guest),
    FileSystemInfo: FileSystemInfo.encode({volumeLabel, readOnly: true}, guest),
  };
  let position = 0;
  return {
    revision,
    close: () => 'EFI_SUCCESS',
    getInfo({informationType}) {
      const buffer = information[String(informationType)];
      return buffer === undefined ? 'EFI_UNSUPPORTED' : {buffer};
    },
    read({bufferSize}) {
      const buffer = content.subarray(position, position + Number(bufferSize));
      position += buffer.length;
      return {buffer};
    },
  };
}

/** The file is there, at the URI that `use` gets, until that ends. */
export async function withFile(
  {uefi, guest}: {uefi: Uefi; guest: Guest},
  name: string,
  content: Buffer,
  use: (uri: string) => Promise<void>,
): Promise<void> {
  const root: FileImplementation = {
    ...fileOf(guest, '', Buffer.alloc(0)),
    open: () => ({newHandle: fileOf(guest, name, content)}),
  };
  const {handle, address} = await uefi.install('SimpleFileSystem', {revision, openVolume: () => ({root})});
  await use(`file://${volumeLabel}/${name}`);
  await uefi.bootServices.uninstallProtocolInterface({
    handle,
    protocol: 'SimpleFileSystem',
    interface: address,
  });
}
