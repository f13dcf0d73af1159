// The baseline for boot times: a bare expect script that cold-boots the same QEMU and firmware.
import {join} from 'node:path';
import {fileURLToPath} from 'node:url';
import {execa} from 'execa';
import {temporaryFolder} from '../../harness/host/temporary.ts';
import {findFirmware} from '../../harness/platform/firmware.ts';
import {findQemu} from '../../harness/qemu/binary.ts';

const script = fileURLToPath(new URL('bare-shell.exp', import.meta.url));

export async function bareShell(
  command: string,
  output: string,
  devices: readonly string[] = [],
): Promise<void> {
  const firmware = await findFirmware();
  const qemu = await findQemu(firmware);
  const vars = join(temporaryFolder(), 'vars.fd');
  await execa('expect', [
    ...[script, vars, firmware.varsPath, command, output, qemu.path],
    ...['-machine', 'q35', '-accel', qemu.accelerator, '-m', '256', '-nodefaults', '-display', 'none'],
    ...['-drive', `if=pflash,format=raw,readonly=on,file=${firmware.path}`],
    ...['-drive', `if=pflash,format=raw,file=${vars}`, '-serial', 'stdio', ...devices],
  ]);
}
