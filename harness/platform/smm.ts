// Tells an SMM build of OVMF by its content.
import {unpackLzmaStart} from '../../images/lzma.ts';
import {guid, struct, u16} from '../../images/struct.ts';

/** What follows the common header of a GUID-defined section (PI 1.8, volume 3, 3.2.5). */
const GuidedSection = struct({definition: guid, dataOffset: u16, attributes: u16});
const Guid = struct({value: guid});

const lzmaSection = Guid.encode({value: 'ee4e5898-3914-4259-9d6e-dc7bd79403cf'});
/** OvmfPkg/SmmAccess/SmmAccessPei.inf, which is built only with SMM_REQUIRE. */
const smmAccessPei = Guid.encode({value: '6c0e75b4-b0b9-44d1-8210-3377d7b4e066'});
/** The volume of PEI modules comes first in the compressed section, and is smaller than this. */
const peiVolumeLimit = 2 ** 20;

export function containsSmm(code: Buffer): boolean {
  const section = code.indexOf(lzmaSection);
  if (section < 0) return false;
  return unpackLzmaStart(code.subarray(section + GuidedSection.size), peiVolumeLimit).includes(smmAccessPei);
}
