// The name of a loaded image, from the CodeView entry of its debug directory (PE format, "The .debug Section").
import {type Extent, type PeHeaders, peHeadersSize, readPeHeaders} from '../../../images/pe.ts';
import {bytes, struct, u32} from '../../../images/struct.ts';
import type {Guest} from '../abi/guest.ts';
import {load} from '../abi/type.ts';
import {LoadedImage} from '../protocols/index.ts';

const DebugEntry = struct({unused: bytes(12), type: u32, size: u32, address: u32, fileOffset: u32});
const CODEVIEW = 2;
/** Where the path starts in a CodeView record, by its signature. */
const pathOffsets: Record<string, number> = {NB10: 16, RSDS: 24, MTOC: 20};
const usualHeadersSize = 1024;

/** `debugDirectory` is for an image that has no PE headers to give it. */
export async function symbolsPath(
  guest: Pick<Guest, 'read'>,
  base: number,
  imageSize: number,
  debugDirectory?: Extent,
): Promise<string | undefined> {
  const read = (at: number, size: number): Promise<Buffer> =>
    guest.read(base + at, Math.max(0, Math.min(size, peHeadersSize, imageSize - at)));
  const headersIn = async (size: number): Promise<PeHeaders | undefined> =>
    readPeHeaders(await read(0, size));
  const place =
    debugDirectory ??
    (await headersIn(usualHeadersSize))?.debugDirectory ??
    (await headersIn(peHeadersSize))?.debugDirectory;
  if (place === undefined) return undefined;
  const directory = await read(place.address, place.size);
  for (let at = 0; at + DebugEntry.size <= directory.length; at += DebugEntry.size) {
    const {type, size, address} = DebugEntry.read(directory, at);
    if (type !== CODEVIEW) continue;
    const record = await read(address, size);
    const offset = pathOffsets[record.toString('latin1', 0, 4)];
    if (offset !== undefined) return record.toString('utf8', offset).split('\0')[0];
  }
  return undefined;
}

/** Such as `UsbBusDxe`. An image with no debug entry goes by its file: a GUID in flash, or a path. */
export async function imageName(guest: Guest, loadedImage: number): Promise<string> {
  const {imageBase, imageSize, filePath} = await load(guest, LoadedImage.layout, loadedImage);
  const path = await symbolsPath(guest, imageBase, Number(imageSize));
  const module = path?.replace(/^.*[\\/]/s, '').replace(/\.(dll|pdb|efi|debug)$/i, '');
  return module || filePath?.replace(/^.*FvFile\((.*)\)$/, '$1') || '(unnamed)';
}
