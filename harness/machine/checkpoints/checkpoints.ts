// Chooses where a machine starts from, and makes that checkpoint if there is none.
//
// The early one is at the probe's first stop: PCI is enumerated and nothing is connected, so USB devices,
// disk contents, the boot order and the policy may all differ, and the real BDS runs after it. The late
// one is at the shell's prompt or at ReadyToBoot. It serves only machines without devices, since the
// firmware has by then read disks and talked to peers.

import {rename} from 'node:fs/promises';
import {join} from 'node:path';
import {FirmwareFailure, InputError} from '../../base/errors.ts';
import {Device} from '../../devices/device.ts';
import {StepLog} from '../../host/steps.ts';
import {temporaryFolder} from '../../host/temporary.ts';
import {Workspace} from '../../host/workspace.ts';
import {saveState} from '../../qemu/migration.ts';
import type {Part} from '../../qemu/parts.ts';
import {Artifacts} from '../artifacts.ts';
import {memoryMiBOf} from '../command-line.ts';
import {type FeatureClass, Machine} from '../machine.ts';
import {defaultOptions} from '../options.ts';
import type {MachineSpec} from '../spec.ts';
import {reachTarget} from '../targets.ts';
import {type Checkpoint, CheckpointCache, type Made} from './cache.ts';
import {earlyKey, lateKey, settingsSeen} from './key.ts';
import {packRam, unpackRam} from './ram.ts';
import {defaultCacheDir} from './store.ts';

export interface Start {
  start: 'cold' | 'early-checkpoint' | 'late-checkpoint';
  /** Why it is cold. */
  reason?: string;
  checkpoint?: Checkpoint;
}

function reasonForCold({spec, hardware}: Machine): string | undefined {
  if (spec.cold) return 'asked for';
  if (!spec.probe) return 'the machine has no probe';
  // They may name files and sockets that we know nothing of.
  if (spec.qemuArgs.length > 0) return 'the machine has qemuArgs';
  // No other machine will have the same one.
  if (spec.nvram?.from) return 'the machine carries over a variable store';
  const device = hardware.devices.find(({definition}) => definition.needsColdBoot);
  return device && `the machine has ${device.type}`;
}

/** For a machine whose devices are installed. `features` are those that a late checkpoint's own boot needs. */
export async function chooseStart(machine: Machine, features: readonly FeatureClass[]): Promise<Start> {
  const reason = reasonForCold(machine);
  if (reason !== undefined) return {start: 'cold', reason};
  const {spec, hardware} = machine;
  const cache = CheckpointCache.in(spec.cacheDir ?? defaultCacheDir());
  const ramSize = memoryMiBOf(spec) * 2 ** 20;

  const early = (): Promise<Checkpoint | undefined> =>
    cache.get(earlyKey(machine), ramSize, () => {
      const firmware = {...spec.firmware, vars: machine.initialVars};
      const devices = [withoutBackends(hardware.fixedParts)];
      return make({...specInKey(spec, 'early'), to: 'early', firmware, devices}, []);
    });
  if (
    hardware.devices.length === 0 &&
    spec.nvram === undefined &&
    (spec.to === 'shell' || spec.to === 'probe')
  ) {
    const late = (from?: Checkpoint): Promise<Made> => make(specInKey(spec, 'late'), features, from);
    const checkpoint = await cache.get(lateKey(machine), ramSize, async () => {
      if (await cache.has(earlyKey(machine))) {
        const from = await early();
        return from && late(from).finally(from.release);
      }
      // Side by side is quicker than one from the other, and a run's other jobs are mostly waiting too.
      const [hasEarly, made] = await Promise.all([early().then(releaseUnused), late()]);
      return hasEarly ? made : undefined;
    });
    if (checkpoint !== undefined) return {start: 'late-checkpoint', checkpoint};
  }
  const checkpoint = await early();
  return checkpoint
    ? {start: 'early-checkpoint', checkpoint}
    : {start: 'cold', reason: 'the firmware did not reach the probe'};
}

/** Gives whether there was one. */
function releaseUnused(checkpoint: Checkpoint | undefined): boolean {
  checkpoint?.release();
  return checkpoint !== undefined;
}

/** Leaves out what is not in the checkpoint's key, so that the first machine to want it gives it nothing of its own. */
function specInKey(spec: MachineSpec, checkpoint: 'early' | 'late'): MachineSpec {
  const {qemu, firmware, drivers, coverage} = spec;
  return {
    ...defaultOptions,
    ...settingsSeen(spec, checkpoint),
    qemu,
    firmware,
    drivers,
    coverage,
    nvram: undefined,
    ipxe: undefined,
  } as MachineSpec;
}

/** The same devices, with empty stand-ins for the scenario's disks, networks and recordings. */
function withoutBackends(parts: readonly Part[]): Device {
  const bare = parts.map((part): Part => {
    if (part.kind === 'blockdev')
      return {...part, options: {driver: 'null-co', 'read-only': part.options['read-only']}};
    if (part.kind === 'netdev') return {...part, options: {type: 'hubport', hubid: 0}};
    if (part.kind === 'audiodev') return {...part, driver: 'none', properties: {}};
    return part;
  });
  return new Device({type: 'stand-in', bus: 'any', attach: () => ({parts: bare})});
}

/** A boot of its own, which belongs to no scenario: others may be waiting for it too. */
async function make(spec: MachineSpec, features: readonly FeatureClass[], from?: Checkpoint): Promise<Made> {
  const workspace = new Workspace();
  const machine = new Machine(spec, {workspace, steps: new StepLog(), artifacts: new Artifacts(), features});
  const printed = {serial: [] as Buffer[], debug: [] as Buffer[]};
  for (const port of ['serial', 'debug'] as const)
    machine[port].on('data', bytes => printed[port].push(bytes));
  try {
    await machine.install();
    machine.control?.leaveUntouched();
    const sharedRam = workspace.file('ram');
    if (from !== undefined)
      await unpackRam(await packRam(from.ramPath), sharedRam, memoryMiBOf(spec) * 2 ** 20);
    await machine.start(machine.health.life, {checkpoint: from, sharedRam});
    await reachTarget(machine);
    const state = await machine.operate('saving a checkpoint', signal => saveState(machine.qmp, signal));
    const mailbox = machine.control?.probe.save() ?? Buffer.alloc(0);
    await machine.release();
    const ramPath = join(temporaryFolder(), 'ram');
    await rename(sharedRam, ramPath);
    return {
      state,
      ramPath,
      mailbox,
      serial: Buffer.concat(printed.serial),
      debug: Buffer.concat(printed.debug),
      translated: machine.translated,
    };
  } catch (error) {
    // The scenario's own boot will meet the same fault, with its own logs and time-outs.
    if (error instanceof FirmwareFailure || error instanceof InputError) return undefined;
    throw error;
  } finally {
    await machine.release();
    await workspace.remove();
  }
}
