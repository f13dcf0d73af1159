// After a failure: which of the scenario's own files the firmware was right to refuse, and whether that is why the
// step failed. Nothing is checked beforehand, since a scenario may give a bad loader on purpose. Files are judged as
// they were given, so one that the firmware damaged on its way stays the firmware's fault.

import {type FileKind, wrongFileMessage} from '../../images/file-kind.ts';
import {splitPath} from '../../images/file-tree.ts';
import {ImageError, quote} from '../../images/image-error.ts';
import {CommandFailure, FirmwareFailure} from '../base/errors.ts';
import {type Refusal, refusalsIn} from '../console/refusals.ts';
import type {GivenDisk} from '../devices/given-disk.ts';
import {type GivenFile, identifyGivenFile} from '../input/given-file.ts';
import type {Placed} from '../machine/hardware.ts';
import type {Machine} from '../machine/machine.ts';
import {otherFirmwareCure} from '../platform/other-processor.ts';
import type {Platform} from '../platform/platform.ts';
import {platforms} from '../platform/platforms.ts';
import {fullPath} from '../policy/option-path.ts';

export interface WrongFiles {
  /** Those without which the step would have had no reason to fail. */
  causes: string[];
  /** The others, which may have nothing to do with the failure. */
  notes: string[];
}

type Role = 'application' | 'driver';
/** `name` is that of the device, as in "the usb-storage". */
type PlacedDisk = GivenDisk & {placed: Placed; name: string};

/** A guest may print refusals without end. */
const searchedLength = 2 ** 16;

export async function findWrongFiles(machine: Machine, failure: unknown): Promise<WrongFiles> {
  try {
    const disks = await disksOf(machine);
    const explain = (refusal: Refusal): string[] => faultsBehind(refusal, machine, disks);
    const causes = new Set(refusalsThatEnded(failure, machine, disks).flatMap(explain));
    const others = new Set([
      ...refusalsIn(machine.serial.text.slice(-searchedLength)).flatMap(explain),
      ...disks.flatMap(volumeFault),
      ...driverOptionFaults(machine, disks),
    ]);
    return {causes: [...causes], notes: [...others].filter(each => !causes.has(each))};
  } catch (error) {
    // A file that has gone or is unreadable by now must not hide the failure.
    if (error instanceof ImageError) return {causes: [], notes: []};
    throw error;
  }
}

async function disksOf({hardware, workspace}: Machine): Promise<PlacedDisk[]> {
  const disks: PlacedDisk[] = [];
  for (const device of hardware.devices) {
    const [placed, given] = [hardware.placed(device), await device.definition.disk?.given(workspace)];
    if (placed && given) disks.push({...given, placed, name: `the ${device.type}`});
  }
  return disks;
}

/** A refusal that an earlier step has read is one that the scenario expected. */
function refusalsThatEnded(failure: unknown, machine: Machine, disks: PlacedDisk[]): Refusal[] {
  const {serial, health} = machine;
  // However bad a file is, the firmware may not crash on it.
  if (!(failure instanceof FirmwareFailure) || health.crash || health.unnoticedCrash(() => false)) return [];
  if (failure instanceof CommandFailure) {
    const {line, output, wasToSucceed} = failure.command;
    // In a script the last is the one that ended it.
    return wasToSucceed
      ? refusalsIn(`Shell> ${line}\n${output}`).filter(({after}) => !/> +\S/.test(after))
      : [];
  }
  const text = serial.text.slice(-searchedLength);
  return refusalsIn(text).filter(({by, index, after}) => {
    if (index < text.length - serial.unread.length) return false;
    // Nor is it the cause if a later command was typed or a later option started.
    if (by === 'shell') return !/> +\S/.test(after);
    if (by === 'ipxe' && /iPXE> \S/.test(after)) return false;
    // With a sound loader in reserve, it is the firmware that failed to go on to it.
    if (by === 'boot-manager' && hasSoundLoader(machine, disks)) return false;
    if (failure === health.idleFailure) return !/BdsDxe: starting \w+ ".*" from (?!Fv\()/.test(after);
    return !/BdsDxe: (starting|No bootable option)/.test(after);
  });
}

/** Whether a device or option that the scenario asked the firmware to boot has a loader that could start. */
function hasSoundLoader({spec, platform, hardware}: Machine, disks: PlacedDisk[]): boolean {
  const {boot = []} = spec.nvram ?? {};
  const isSound = (disk: PlacedDisk, path: string): boolean => {
    const file = disk.volumeFault === undefined ? disk.file(path) : undefined;
    return file !== undefined && isProgram(platform, identifyGivenFile(file), 'application');
  };
  return disks.some(disk => {
    const {device} = disk.placed;
    const declared = boot.filter(option => (option.device ?? device) === device && option.uri === undefined);
    const isListed =
      device.definition.bootIndex !== undefined || (!hardware.hasBootOrder && boot.length === 0);
    const paths = [...declared.map(({file}) => file), ...(isListed ? [undefined] : [])];
    return paths.some(path => isSound(disk, path ?? platform.defaultLoader));
  });
}

function faultsBehind(refusal: Refusal, machine: Machine, disks: PlacedDisk[]): string[] {
  const everyPlaced = machine.hardware.devices.flatMap(device => machine.hardware.placed(device) ?? []);
  const served = (among: Placed[]): GivenFile[] =>
    among.flatMap(({attachment}) => attachment.lastServed?.() ?? []);
  switch (refusal.by) {
    case 'boot-manager': {
      const {devicePath, wasDownloaded} = refusal;
      const isNamed = (placed: Placed): boolean => mayName(devicePath, placed, machine);
      if (/\b(MAC|Uri)\(/.test(devicePath)) {
        // HTTP boot makes a RAM disk of these.
        const programs = served(everyPlaced.filter(isNamed)).filter(({path}) => !/\.(iso|img)$/i.test(path));
        return wasDownloaded ? faultsOf(machine.platform, programs.map(fromServer), 'application') : [];
      }
      if (/^(Fv|MemoryMapped)\(/.test(devicePath)) return [];
      const path = /(?:^|\)\/)([^()]+)$/.exec(devicePath)?.[1] ?? machine.platform.defaultLoader;
      const named = disks.filter(({placed}) => isNamed(placed));
      const files = named.flatMap(disk => onDisk(disk, disk.file(path)));
      const lacksLoader = files.length === 0 && path === machine.platform.defaultLoader;
      return [
        ...named.flatMap(volumeFault),
        ...faultsOf(machine.platform, files, 'application'),
        ...(lacksLoader ? named.flatMap(disk => otherLoadersOn(disk, machine.platform)) : []),
      ];
    }
    case 'shell': {
      // A script with its echo off does not show which of its commands failed.
      if (/\.nsh$/i.test(refusal.word)) return [];
      // The current folder and the drive's name are the shell's secret, so any file that ends so may be meant.
      const path = splitPath(refusal.word.replace(/^\w+:/, ''))
        .filter(name => name !== '..')
        .join('/');
      const endings = [path, `${path}.efi`];
      const files = disks.flatMap(disk =>
        endings.flatMap(disk.filesEndingIn).flatMap(file => onDisk(disk, file)),
      );
      return faultsOf(machine.platform, files, refusal.wanted);
    }
    case 'ipxe': {
      const name = splitPath(refusal.uri.replace(/\?.*/, '')).at(-1);
      const files = served(everyPlaced).filter(({path}) => splitPath(path).at(-1) === name);
      return faultsOf(
        machine.platform,
        files.filter(file => !identifyGivenFile(file).firstLine?.startsWith('#!ipxe')).map(fromServer),
        'application',
        ' or a script that starts with #!ipxe',
      );
    }
  }
}

/** BDS says nothing on the console of a driver option that it cannot load. */
function driverOptionFaults({spec, platform}: Machine, disks: PlacedDisk[]): string[] {
  const {drivers = []} = spec.nvram ?? {};
  return drivers.flatMap(({device, file}) => {
    const named = disks.filter(({placed}) => placed.device === (device ?? placed.device));
    return file === undefined
      ? []
      : faultsOf(
          platform,
          named.flatMap(disk => onDisk(disk, disk.file(file))),
          'driver',
        );
  });
}

/** A short form may name any device. */
function mayName(devicePath: string, placed: Placed, {hardware}: Machine): boolean {
  if (!devicePath.startsWith('PciRoot(')) return true;
  if (placed.device.definition.bus === 'any') return false;
  const inDecimal = (path: string): string => path.replace(/\b0x[\da-f]+\b/gi, hex => String(Number(hex)));
  return inDecimal(devicePath).startsWith(inDecimal(fullPath(hardware, placed).join('/')));
}

/** `place` says where the guest finds it. */
type Candidate = GivenFile & {place: string};

const fromServer = (file: GivenFile): Candidate => ({...file, place: 'that the network serves'});
const onDisk = ({name}: PlacedDisk, file: GivenFile | undefined): Candidate[] =>
  file === undefined ? [] : [{...file, place: `on ${name}`}];

function volumeFault({name, volumeFault: fault}: PlacedDisk): string[] {
  return fault === undefined ? [] : [`The disk in ${name} cannot be read by the firmware. ${fault}`];
}

function otherLoadersOn(disk: PlacedDisk, own: Platform): string[] {
  return platforms
    .filter(({defaultLoader}) => disk.file(defaultLoader) !== undefined)
    .map(
      ({defaultLoader, efiArchitecture}) =>
        `The disk in ${disk.name} has ${defaultLoader}, the default loader for ${efiArchitecture}, but this firmware starts ${own.defaultLoader}. ${otherFirmwareCure(efiArchitecture, own)}`,
    );
}

function isProgram({efiArchitecture}: Platform, {program}: FileKind, role: Role): boolean {
  return program?.role === role && [efiArchitecture, 'EBC'].includes(program.architecture);
}

/** Nothing if any of the files that may be meant is sound. */
function faultsOf(platform: Platform, candidates: Candidate[], role: Role, alternative = ''): string[] {
  const kinds = candidates.map(file => ({...file, kind: identifyGivenFile(file)}));
  if (kinds.some(({kind}) => isProgram(platform, kind, role))) return [];
  return kinds.map(({path, source, place, kind}) => {
    const origin = typeof source === 'string' ? `, from ${quote(source)},` : '';
    return wrongFileMessage(
      `The file ${quote(path)} ${place}${origin}`,
      kind,
      `an EFI ${role} for ${platform.efiArchitecture}${alternative}`,
      otherFirmwareCure(kind.program?.architecture, platform),
    );
  });
}
