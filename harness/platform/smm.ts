// Tells an SMM build of OVMF by its content.
import {unpackCompressedVolumes} from '../../images/compressed-volumes.ts';
import {guid, struct} from '../../images/struct.ts';

/** OvmfPkg/SmmAccess/SmmAccessPei.inf, which is built only with SMM_REQUIRE. */
const smmAccessPei = struct({value: guid}).encode({value: '6c0e75b4-b0b9-44d1-8210-3377d7b4e066'});
/** The volume of PEI modules comes first in the compressed section, and is smaller than this. */
const peiVolumeLimit = 2 ** 20;

export function containsSmm(code: Buffer): boolean {
  return unpackCompressedVolumes(code, peiVolumeLimit).includes(smmAccessPei);
}
