import {statfsSync} from 'node:fs';
import {tmpdir} from 'node:os';
import type {CommandModule} from 'yargs';
import {formatSize} from '../../images/size.ts';
import {printable} from '../../reports/printable.ts';
import {HostError, messageOf} from '../base/errors.ts';
import type {FirmwareFlags} from '../runner/bench.ts';
import {firmwareOptions, readFirmwareFlags} from './firmware-flags.ts';

export const doctorCommand: CommandModule<object, FirmwareFlags> = {
  command: 'doctor',
  describe: 'Say which QEMU, firmware and iPXE a run would use, and what is missing',
  builder: yargs => yargs.options(firmwareOptions),
  handler: argv => examine(readFirmwareFlags(argv)),
};

function say(mark: 'ok' | 'note' | 'FAIL', part: string, text: string): void {
  process.stdout.write(`${mark.padEnd(6)}${part.padEnd(13)}${printable(text)}\n`);
}

async function examine(flags: FirmwareFlags): Promise<void> {
  const faults: string[] = [];
  // One fault must not hide the next: the user wants to install everything in one go.
  const check = async (part: string, look: () => Promise<void>): Promise<void> => {
    try {
      await look();
    } catch (error) {
      say('FAIL', part, messageOf(error));
      faults.push(messageOf(error));
    }
  };

  const firmware = (await import('../platform/firmware.ts')).findFirmware(flags);
  const {defaultPlatform} = await import('../platform/platforms.ts');
  // A fault of the firmware has its own line.
  const guest = await firmware.catch(() => ({platform: defaultPlatform}));
  await check('QEMU', async () => {
    const qemu = await (await import('../qemu/binary.ts')).findQemu(guest);
    say('ok', 'QEMU', `${qemu.path}, version ${qemu.version}`);
    say(
      qemu.accelerator === 'kvm' ? 'ok' : 'note',
      'Accelerator',
      `${qemu.accelerator}: ${qemu.acceleratorReason}`,
    );
    for (const missing of await (await import('../qemu/optional-devices.ts')).missingDevices(qemu))
      say('note', 'Devices', `${missing} Until then such scenarios are skipped.`);
  });
  await check('Firmware', async () => {
    const {path, sha256, varsPath, requiresSmm} = await firmware;
    say('ok', 'Firmware', `${path} (${requiresSmm ? 'SMM, ' : ''}sha256 ${sha256.slice(0, 12)})`);
    say('ok', 'Variables', varsPath);
  });
  await check('iPXE', async () => {
    const path = await (await import('../platform/ipxe-files.ts')).findIpxe(flags.ipxe, guest.platform);
    if (path !== undefined) say('ok', 'iPXE', path);
    else
      say(
        'note',
        'iPXE',
        'None, so scenarios that need it are skipped. Install the ipxe package, or give --ipxe FILE.',
      );
  });
  await check('Temp folder', async () => {
    const {bavail, bsize} = statfsSync((await import('../host/temporary.ts')).temporaryFolder());
    say('ok', 'Temp folder', `${tmpdir()} (${formatSize(bavail * bsize)} free)`);
  });
  // Files that each look right may still be refused by this QEMU.
  if (faults.length === 0) await check('Machine', () => startMachine(flags));

  const [first, ...others] = faults;
  if (first !== undefined) {
    throw new HostError(`${first}${others.length > 0 ? ` (and ${others.length} more, marked FAIL)` : ''}`);
  }
  process.stdout.write('Ready to run.\n');
}

async function startMachine({firmware, vars}: FirmwareFlags): Promise<void> {
  const {boot} = await import('../vm/boot.ts');
  await (await boot({to: 'power-on', firmware, vars})).stop();
  say('ok', 'Machine', 'QEMU starts with this firmware');
}
