// The one case of `efirig exec`.
import {statSync} from 'node:fs';
import {relative, resolve, sep} from 'node:path';
import {readApplication} from '../applications/application.ts';
import {applicationsOf} from '../applications/applications.ts';
import {durationSchema, milliseconds} from '../base/duration.ts';
import {InputError} from '../base/errors.ts';
import type {Device} from '../devices/device.ts';
import {fatDisk} from '../devices/disk.ts';
import {virtioBlk} from '../devices/storage.ts';
import {validate} from '../input/validate.ts';
import type {Placed} from '../machine/hardware.ts';
import {NoShell} from '../machine/health.ts';
import {type BootOptions, defaultOptions} from '../machine/options.ts';
import {fullPath} from '../policy/option-path.ts';
import {machineOf, type Vm} from '../vm/vm.ts';
import type {Bench} from './bench.ts';
import type {Case} from './cases.ts';
import {isInside} from './location.ts';
import type {Rig} from './rig.ts';
import {loadYamlMachine} from './yaml/load.ts';

/** As the command line has it. */
export interface ExecRequest {
  application: string;
  args: string[];
  machine: string | undefined;
  disk: string | undefined;
  timeout: string | undefined;
  output: {write(text: string, crashReport: RegExp): void};
}

/** What the whole case may take beyond the application's own time. */
const bootAllowanceMs = 300_000;

/** Whatever is wrong with the request is refused before a machine starts. */
export async function execCase(request: ExecRequest, {firmware, ipxe}: Bench): Promise<Case> {
  const {args, disk, output} = request;
  const application = await readApplication(request.application, process.cwd(), firmware.platform);
  const machine = request.machine === undefined ? {} : loadYamlMachine(request.machine, ipxe);
  const stepTimeout = machine.timeout ?? defaultOptions.timeout;
  const timeout = validate(durationSchema, request.timeout ?? stepTimeout, '--timeout');
  const drive = disk === undefined ? undefined : driveWith(disk);
  const options = {
    ...machine,
    devices: [...(machine.devices ?? []), ...(drive ? [drive] : [])],
    timeout: stepTimeout,
  };
  const path = resolve(request.application);
  const onDisk =
    disk !== undefined && isInside(resolve(disk), path) ? relative(disk, path) : application.name;

  const run = async (rig: Rig): Promise<void> => {
    const booted = machineOf(await bootForApplication(rig, options));
    const {hardware, platform} = booted;
    const home = drive && {
      devicePath: fullPath(hardware, hardware.placed(drive) as Placed).join('/'),
      file: `\\${onDisk.replaceAll(sep, '\\')}`,
    };
    const onOutput = (text: string): void => output.write(text, platform.exceptionReport.first);
    await applicationsOf(booted).run(application, {args, timeout, home, onOutput});
  };
  const title = 'runs';
  return {
    position: 0,
    id: `${application.name} > ${title}`,
    fileName: application.name,
    name: title,
    variant: {},
    declaration: {
      title,
      options: {timeout: milliseconds(timeout) + bootAllowanceMs},
      // The paths in a YAML machine count from this file's folder.
      file: resolve(request.machine ?? path),
      line: 1,
      run,
    },
  };
}

function driveWith(folder: string): Device {
  if (!statSync(folder, {throwIfNoEntry: false})?.isDirectory())
    throw new InputError(
      `--disk ${folder} is no folder; for an image, give --machine a YAML file that has the disk`,
    );
  return virtioBlk({disk: fatDisk({files: {'/': {from: resolve(folder)}}})});
}

/** In the shell, which shell applications need; without one, where a loader would start. */
async function bootForApplication(rig: Rig, options: BootOptions): Promise<Vm> {
  if (options.to === 'probe') return rig.boot(options);
  return rig.boot({...options, to: 'shell'}).catch((error: unknown) => {
    if (error instanceof NoShell) return rig.boot({...options, to: 'probe'});
    throw error;
  });
}
