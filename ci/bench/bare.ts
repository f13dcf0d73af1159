// The baseline for boot times: a bare expect script that cold-boots the same QEMU and firmware.
import {join} from 'node:path';
import {fileURLToPath} from 'node:url';
import {execa} from 'execa';
import {temporaryFolder} from '../../harness/host/temporary.ts';
import {type Firmware, findFirmware} from '../../harness/platform/firmware.ts';
import type {Architecture} from '../../harness/platform/platform.ts';
import {findQemu} from '../../harness/qemu/binary.ts';

const script = fileURLToPath(new URL('bare-shell.exp', import.meta.url));

const boards: Record<Architecture, string[]> = {
  x86_64: ['-machine', 'q35'],
  aarch64: ['-machine', 'virt', '-cpu', 'max,pauth=off,sve=off'],
};
const firmwares = new Map<Architecture, Promise<Firmware>>();

export async function bareShell(
  command: string,
  output: string,
  flags: readonly string[] = [],
  arch: Architecture = 'x86_64',
): Promise<void> {
  const found = firmwares.get(arch) ?? findFirmware({arch});
  firmwares.set(arch, found);
  const firmware = await found;
  const qemu = await findQemu(firmware);
  const vars = join(temporaryFolder(), 'vars.fd');
  await execa('expect', [
    ...[script, vars, firmware.varsPath, command, output, qemu.path],
    ...[...boards[arch], '-accel', qemu.accelerator, '-m', '256', '-nodefaults', '-display', 'none'],
    ...['-drive', `if=pflash,format=raw,readonly=on,file=${firmware.path}`],
    ...['-drive', `if=pflash,format=raw,file=${vars}`, '-serial', 'stdio', ...flags],
  ]);
}
