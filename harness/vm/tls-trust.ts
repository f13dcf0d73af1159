// Has the firmware trust the CA of each network with `https` that the machine is on.
//
// The probe sets the variable on every boot, after any checkpoint, so a new CA needs no new checkpoint.
import {writeFileSync} from 'node:fs';
import {guid, struct, u32} from '../../images/struct.ts';
import {InputError} from '../base/errors.ts';
import type {Addition, Feature} from '../machine/feature.ts';
import type {Machine} from '../machine/machine.ts';
import type {Control} from '../uefi/control.ts';

// edk2's NetworkPkg/Include/Guid/TlsAuthentication.h. Newer iPXE reads it too.
const variable = {variableName: 'TlsCaCertificate', vendorGuid: 'fd2340d0-3dab-4349-a6c7-3b4f12b48eae'};
const EFI_VARIABLE_BOOTSERVICE_ACCESS = 2;

// UEFI 2.10, 32.4.1: an EFI_SIGNATURE_LIST, and the start of its only EFI_SIGNATURE_DATA.
const SignatureList = struct({signatureType: guid, listSize: u32, headerSize: u32, signatureSize: u32});
const SignatureData = struct({owner: guid});
const EFI_CERT_X509 = 'a5c059a1-94e4-4aa7-87b5-ab155c2bf072';

function signatureList(certificate: Buffer): Buffer {
  const signatureSize = SignatureData.size + certificate.length;
  const listSize = SignatureList.size + signatureSize;
  return Buffer.concat([
    SignatureList.encode({signatureType: EFI_CERT_X509, listSize, headerSize: 0, signatureSize}),
    SignatureData.encode({owner: variable.vendorGuid}),
    certificate,
  ]);
}

export class TlsTrust implements Feature {
  readonly #machine: Machine;

  constructor(machine: Machine) {
    this.#machine = machine;
  }

  /** Without the probe there is no checkpoint, and the firmware sets the variable itself from a file of QEMU's. */
  configure(): Addition {
    const {spec, workspace} = this.#machine;
    const certificates = this.#machine.hardware.trustedCas;
    if (spec.probe || certificates.length === 0) return {};
    const path = workspace.file('cacerts');
    writeFileSync(path, Buffer.concat(certificates.map(signatureList)));
    return {flags: ['-fw_cfg', `name=etc/edk2/https/cacerts,file=${path.replaceAll(',', ',,')}`]};
  }

  async beforeConnecting({guest}: Control): Promise<void> {
    const certificates = this.#machine.hardware.trustedCas;
    if (certificates.length === 0) return;
    const {getVariable, setVariable} = guest.runtimeServices;
    await guest.quietly(async () => {
      // The CAs that the machine has already stay.
      const old = await getVariable(variable);
      const kept = (old.status === 'EFI_SUCCESS' && old.data) || Buffer.alloc(0);
      const added = certificates.filter(each => !kept.includes(each)).map(signatureList);
      if (added.length === 0) return;
      const attributes = (kept.length > 0 && old.attributes) || EFI_VARIABLE_BOOTSERVICE_ACCESS;
      const {status} = await setVariable({...variable, attributes, data: Buffer.concat([kept, ...added])});
      if (status !== 'EFI_SUCCESS')
        throw new InputError(
          `This firmware does not take the lab's CA in TlsCaCertificate (${status}); set "https: {trusted: false}".`,
        );
    });
  }
}
