// Makes from the system's OVMF a build that leaves modules out, by turning their files into padding.
import {execa} from 'execa';
import {guid} from '../../../images/struct.ts';
import {findFirmware} from '../../platform/firmware.ts';

export const fileGuids = {
  Shell: '7c04a583-9e3e-4f1c-ad65-e05268d0b4d1',
  HttpBootDxe: 'ecebcb00-d9c8-11e4-af3d-8cdcd426c973',
};
const lzmaSection = 'ee4e5898-3914-4259-9d6e-dc7bd79403cf';

// PI 1.8, volume 3, 3.2.3 and 3.2.5: offsets in a file's header and in that of a GUID-defined section.
const file = {checksum: 16, type: 18, size: 20, state: 23, data: 24};
const section = {guid: 4, data: 24};
const [PAD, VALID] = [0xf0, 0xf8];
/** Where a .lzma stream has its unpacked size, which edk2 needs and xz leaves open. */
const unpackedSizeAt = 5;

function bytesOf(text) {
  const bytes = Buffer.alloc(guid.size);
  guid.write(bytes, 0, text);
  return bytes;
}

async function lzma(input, ...flags) {
  const {stdout} = await execa('xz', ['--format=lzma', ...flags], {
    input,
    encoding: 'buffer',
    stripFinalNewline: false,
  });
  return Buffer.from(stdout);
}

/** Changes a file's header, and keeps the sum of its bytes. */
function changeHeader(header, change) {
  const sum = () => header.subarray(0, file.data).reduce((total, byte) => total + byte);
  const before = sum();
  change();
  header[file.checksum] += before - sum();
}

/** A joined OVMF.fd. */
export async function firmwareWithout(...guids) {
  const {vars, code} = await findFirmware();
  const image = Buffer.concat([vars, code]);
  // OVMF's first volume has one file, whose one section holds the PEI and DXE volumes.
  const packed = image.subarray(image.indexOf(bytesOf(lzmaSection)) - section.guid - file.data);
  const stream = packed.subarray(file.data + section.data, packed.readUIntLE(file.size, 3));
  const volumes = await lzma(stream, '--decompress');

  for (const name of guids.map(bytesOf)) {
    // Code that refers to a file has its GUID too.
    let at = volumes.indexOf(name);
    while (at >= 0 && volumes[at + file.state] !== VALID) at = volumes.indexOf(name, at + 1);
    if (at < 0) throw new Error(`The system's OVMF has no file ${guid.read(name, 0)}.`);
    const header = volumes.subarray(at);
    header.fill(0xff, file.data, header.readUIntLE(file.size, 3));
    changeHeader(header, () => header.writeUInt8(PAD, file.type));
  }

  const repacked = await lzma(volumes, '-1');
  repacked.writeBigUInt64LE(BigInt(volumes.length), unpackedSizeAt);
  stream.fill(0xff);
  repacked.copy(packed, file.data + section.data);
  packed.writeUIntLE(section.data + repacked.length, file.data, 3);
  changeHeader(packed, () => packed.writeUIntLE(file.data + section.data + repacked.length, file.size, 3));
  return image;
}
