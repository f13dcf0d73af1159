// Real machines for tests.
import {mkdtempSync, rmSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {join} from 'node:path';
import type {ExecutionContext} from 'ava';
import {boot} from '../boot.ts';

export const ovmf = (name: string) => `/usr/share/OVMF/OVMF_${name}.fd`;
export const aavmf = (name: string) => `/usr/share/AAVMF/AAVMF_${name}.fd`;
export const unpaddedAavmf = '/usr/share/qemu-efi-aarch64/QEMU_EFI.fd';

export function folder(t: ExecutionContext, prefix = 'rig-') {
  const path = mkdtempSync(join(tmpdir(), prefix));
  t.teardown(() => rmSync(path, {recursive: true, force: true}));
  return path;
}

/**
 * A machine that ends with the test. A crash that no step saw, or a finding of the oracle, then fails the test. One that
 * means to leave either says so, with `await t.throwsAsync(vm.stop(), …)`.
 */
export async function booted(t: ExecutionContext, options: Parameters<typeof boot>[0] = {}) {
  const vm = await boot(options);
  t.teardown(() => vm.stop());
  return vm;
}
