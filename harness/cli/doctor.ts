import {statfsSync} from 'node:fs';
import {tmpdir} from 'node:os';
import type {CommandModule} from 'yargs';
import {formatSize} from '../../images/size.ts';
import {printable} from '../../reports/printable.ts';
import {HostError, messageOf} from '../base/errors.ts';
import type {Platform} from '../platform/platform.ts';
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
  const {platformNamed, platforms} = await import('../platform/platforms.ts');
  // A fault of the firmware has its own line.
  const guest = await firmware.catch(() => ({platform: platformNamed(flags.arch)}));
  const {architecture, flash} = guest.platform;
  await check('QEMU', async () => {
    const qemu = await (await import('../qemu/binary.ts')).findQemu(guest);
    say('ok', 'QEMU', `${qemu.path}, version ${qemu.version}`);
    say(
      qemu.accelerator === 'tcg' ? 'note' : 'ok',
      'Accelerator',
      `${qemu.accelerator}: ${qemu.acceleratorReason}`,
    );
    const {allMissingDevices} = await import('../qemu/optional-devices.ts');
    for (const missing of await allMissingDevices(qemu, guest.platform.idleBootEntry(0)))
      say('note', 'Devices', `${missing} Until then such scenarios are skipped.`);
  });
  await check('Firmware', async () => {
    const {path, sha256, varsPath, requiresSmm} = await firmware;
    say(
      'ok',
      'Firmware',
      `${path} (${architecture}, ${requiresSmm ? 'SMM, ' : ''}sha256 ${sha256.slice(0, 12)})`,
    );
    say('ok', 'Variables', varsPath === path && flash.blankVars ? 'A blank store' : varsPath);
  });
  await check('iPXE', async () => {
    const path = await (await import('../platform/ipxe-files.ts')).findIpxe(flags.ipxe, guest.platform);
    if (path !== undefined) say('ok', 'iPXE', path);
    else
      say(
        'note',
        'iPXE',
        `None for ${architecture}, so scenarios that need it are skipped. Install an ipxe package that has one, or give --ipxe FILE.`,
      );
  });
  await check('Temp folder', async () => {
    const {bavail, bsize} = statfsSync((await import('../host/temporary.ts')).temporaryFolder());
    say('ok', 'Temp folder', `${tmpdir()} (${formatSize(bavail * bsize)} free)`);
  });
  // Files that each look right may still be refused by this QEMU.
  if (faults.length === 0) await check('Machine', () => startMachine(flags));
  for (const other of platforms.filter(each => each !== guest.platform)) await mention(other);

  const [first, ...others] = faults;
  if (first !== undefined) {
    throw new HostError(`${first}${others.length > 0 ? ` (and ${others.length} more, marked FAIL)` : ''}`);
  }
  process.stdout.write('Ready to run.\n');
}

/** A platform that was not asked for, so that nothing about it is a fault. */
async function mention(platform: Platform): Promise<void> {
  const {architecture: arch} = platform;
  const parts = await Promise.allSettled([
    (await import('../qemu/binary.ts')).findQemu({platform}),
    (await import('../platform/firmware.ts')).findFirmware({arch}),
  ]);
  const found = parts.flatMap(part => (part.status === 'fulfilled' ? part.value.path : []));
  const lacks = parts.flatMap(part => (part.status === 'rejected' ? messageOf(part.reason) : []));
  if (lacks.length === 0) say('ok', arch, `--arch ${arch} would use ${found.join(' and ')}`);
  else say('note', arch, `Only for --arch ${arch}: ${lacks.join(' ')}`);
}

async function startMachine({firmware, arch, vars}: FirmwareFlags): Promise<void> {
  const {boot} = await import('../vm/boot.ts');
  await (await boot({to: 'power-on', firmware, arch, vars})).stop();
  say('ok', 'Machine', 'QEMU starts with this firmware');
}
