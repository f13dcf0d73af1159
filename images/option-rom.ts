// A PCI expansion ROM that holds one EFI driver (UEFI 2.10, "PCI Option ROMs").
import {peSubsystems, readPeHeaders} from './pe.ts';
import {roundUp} from './size.ts';
import {bytes, struct, text, u8, u16, u32} from './struct.ts';

const RomHeader = struct({
  Signature: u16,
  InitializationSize: u16,
  EfiSignature: u32,
  EfiSubsystem: u16,
  EfiMachineType: u16,
  CompressionType: u16,
  Reserved: bytes(8),
  EfiImageHeaderOffset: u16,
  PcirOffset: u16,
  padding: u16,
});
const PciData = struct({
  Signature: text(4),
  VendorId: u16,
  DeviceId: u16,
  Reserved0: u16,
  Length: u16,
  Revision: u8,
  ClassCode: bytes(3),
  ImageLength: u16,
  CodeRevision: u16,
  CodeType: u8,
  Indicator: u8,
  Reserved1: u16,
});

const BLOCK = 512;
const [SIGNATURE, EFI_IMAGE, LAST_IMAGE] = [0xaa55, 3, 0x80];

export function isOptionRom(file: Buffer): boolean {
  return file.length >= u16.size && u16.read(file, 0) === SIGNATURE;
}

interface EfiImage {
  VendorId: number;
  DeviceId: number;
  machine: number;
}

/** The device and processor of a ROM's EFI image for the `wanted` machine, or else of its first EFI image, if it has one. */
export function efiImageIn(rom: Buffer, wanted: number): EfiImage | undefined {
  const images: EfiImage[] = [];
  for (let at = 0; at + RomHeader.size <= rom.length; ) {
    const {Signature, PcirOffset, EfiMachineType} = RomHeader.read(rom, at);
    if (Signature !== SIGNATURE || at + PcirOffset + PciData.size > rom.length) break;
    const image = PciData.read(rom, at + PcirOffset);
    at += image.ImageLength * BLOCK;
    if (image.Signature !== 'PCIR' || image.ImageLength === 0 || at > rom.length) break;
    if (image.CodeType === EFI_IMAGE) images.push({...image, machine: EfiMachineType});
  }
  return images.find(({machine}) => machine === wanted) ?? images[0];
}

export function optionRom(driver: Buffer, ids: {VendorId: number; DeviceId: number}): Buffer {
  const rom = Buffer.alloc(BLOCK + roundUp(driver.length, BLOCK));
  const blocks = rom.length / BLOCK;
  RomHeader.write(rom, 0, {
    Signature: SIGNATURE,
    InitializationSize: blocks,
    EfiSignature: 0x0ef1,
    EfiSubsystem: peSubsystems.bootServiceDriver,
    EfiMachineType: readPeHeaders(driver)?.machine ?? 0,
    EfiImageHeaderOffset: BLOCK,
    PcirOffset: RomHeader.size,
  });
  PciData.write(rom, RomHeader.size, {
    ...ids,
    Signature: 'PCIR',
    Length: PciData.size,
    ImageLength: blocks,
    CodeType: EFI_IMAGE,
    Indicator: LAST_IMAGE,
  });
  driver.copy(rom, BLOCK);
  return rom;
}
