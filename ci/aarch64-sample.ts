// The cases of the shipped suite that `make test` also runs on AArch64. All of it would not fit into CI's time.
import {join} from 'node:path';
import {messageOf} from '../harness/base/errors.ts';
import {aarch64} from '../harness/platform/aarch64.ts';
import {systemIpxe} from '../harness/platform/ipxe-files.ts';
import {debian13Package} from './debian-13.ts';

/** Parts of cases' ids, by folder of scenarios/. Most have the same PCI devices as another, and so its checkpoint. */
export const sample: Record<string, string[]> = {
  audio: ['audio/chime.yaml'],
  devices: ['devices/enumeration.yaml'],
  ipxe: ['iPXE starts from a stick'],
  network: ['ARP and ping work both ways [virtio-net]', 'PXE boots over IPv6'],
  oracle: ['ARP does as the model does [virtio-net]'],
  policy: ['a plain ChaosKey driver starts only under connect-all'],
  screen: ['Blt() fills and copies'],
  shell: ['shell/basics.yaml'],
  storage: ['a disk is read and written [virtioBlk]'],
  uefi: ['uefi/calls.ts', 'uefi/driver-binding.ts'],
  usb: ['boots from a stick [xhci]', 'usb/keyboard-faults.yaml'],
  'usb-net': ['as its filter and its link allow [ecm]'],
};

/** Debian 12 has no iPXE for AArch64. */
async function ipxeFlags(): Promise<string[]> {
  if (systemIpxe('ipxe.efi', aarch64) !== undefined) return [];
  try {
    return ['--ipxe', join(await debian13Package('ipxe'), 'usr/lib/ipxe/ipxe-arm64.efi')];
  } catch (error) {
    console.log(`The case that needs iPXE for AArch64 will be skipped: ${messageOf(error)}`);
    return [];
  }
}

/** For `efirig run`. */
export async function sampleFlags(): Promise<string[]> {
  const parts = Object.values(sample).flat();
  const pattern = parts.map(part => part.replace(/[()[\].]/g, '\\$&')).join('|');
  return ['--arch', 'aarch64', '--out', 'efirig-results/aarch64', '--grep', pattern, ...(await ipxeFlags())];
}
