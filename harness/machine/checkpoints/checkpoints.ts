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
import type {NvramDeclaration} from '../../nvram/declaration.ts';
import {saveState} from '../../qemu/migration.ts';
import type {Part} from '../../qemu/parts.ts';
import {Artifacts} from '../artifacts.ts';
import {Machine} from '../machine.ts';
import type {BootOptions} from '../options.ts';
import {reachTarget} from '../targets.ts';
import {type Checkpoint, CheckpointCache, type Made} from './cache.ts';
import {earlyKey, lateKey} from './key.ts';
import {packRam, unpackRam} from './ram.ts';
import {defaultCacheDir} from './store.ts';

export interface Start {
  start: 'cold' | 'early-checkpoint' | 'late-checkpoint';
  /** Why it is cold. */
  reason?: string;
  checkpoint?: Checkpoint;
}

function reasonForCold({options, hardware}: Machine): string | undefined {
  if (options.cold) return 'asked for';
  if (options.probe === false) return 'the machine has no probe';
  // They may name files and sockets that we know nothing of.
  if (options.qemuArgs?.length) return 'the machine has qemuArgs';
  // No other machine will have the same one.
  if ((options.nvram as NvramDeclaration | undefined)?.from)
    return 'the machine carries over a variable store';
  const device = hardware.devices.find(({definition}) => definition.needsColdBoot);
  return device && `the machine has ${device.type}`;
}

/** For a machine whose devices are installed. */
export async function chooseStart(machine: Machine): Promise<Start> {
  const reason = reasonForCold(machine);
  if (reason !== undefined) return {start: 'cold', reason};
  const {options, target, hardware} = machine;
  const cache = CheckpointCache.in(options.cacheDir ?? defaultCacheDir());
  const {usbController, memory, policy, cacheDir} = options;
  const ramSize = machine.memoryMiB * 2 ** 20;
  const board = {usbController, memory, cacheDir};

  const early = (): Promise<Checkpoint | undefined> => {
    const devices = [skeleton(hardware.fixedParts)];
    return cache.get(earlyKey(machine), ramSize, () =>
      make(machine, {...board, to: 'early', devices}, undefined),
    );
  };
  if (
    hardware.devices.length === 0 &&
    options.nvram === undefined &&
    (target === 'shell' || target === 'probe')
  ) {
    const late = (from?: Checkpoint): Promise<Made> => make(machine, {...board, to: target, policy}, from);
    const checkpoint = await cache.get(lateKey(machine), ramSize, async () => {
      if (await cache.has(earlyKey(machine))) {
        const from = await early();
        return from && late(from).finally(from.release);
      }
      // Side by side is quicker than one from the other, and a run's other jobs are mostly waiting too.
      const [hasEarly, made] = await Promise.all([early().then(letGo), late()]);
      return hasEarly ? made : undefined;
    });
    if (checkpoint !== undefined) return {start: 'late-checkpoint', checkpoint};
  }
  const checkpoint = await early();
  return checkpoint
    ? {start: 'early-checkpoint', checkpoint}
    : {start: 'cold', reason: 'the firmware did not reach the probe'};
}

function letGo(checkpoint: Checkpoint | undefined): boolean {
  checkpoint?.release();
  return checkpoint !== undefined;
}

/** The same devices, joined to nothing of the scenario's. */
function skeleton(parts: readonly Part[]): Device {
  const bare = parts.map((part): Part => {
    if (part.kind === 'blockdev')
      return {...part, options: {driver: 'null-co', 'read-only': part.options['read-only']}};
    if (part.kind === 'netdev') return {...part, options: {type: 'hubport', hubid: 0}};
    if (part.kind === 'audiodev') return {...part, driver: 'none', properties: {}};
    return part;
  });
  return new Device({type: 'skeleton', bus: 'any', attach: () => ({parts: bare})});
}

/** A boot of its own, which belongs to no scenario: others may be waiting for it too. */
async function make(like: Machine, options: BootOptions, from: Checkpoint | undefined): Promise<Made> {
  const workspace = new Workspace();
  const surroundings = {
    ...like.surroundings,
    workspace,
    steps: new StepLog(),
    artifacts: new Artifacts(),
  };
  const machine = new Machine(options, surroundings);
  const printed = {serial: [] as Buffer[], debug: [] as Buffer[]};
  for (const port of ['serial', 'debug'] as const)
    machine[port].on('data', bytes => printed[port].push(bytes));
  try {
    await machine.install(like.vars);
    if (machine.control) machine.control.leavesUntouched = true;
    const sharedRam = workspace.file('ram');
    if (from !== undefined)
      await unpackRam(await packRam(from.ramPath), sharedRam, machine.memoryMiB * 2 ** 20);
    await machine.start(machine.health.life, {checkpoint: from, sharedRam});
    await reachTarget(machine);
    const state = await machine.act('saving a checkpoint', signal => saveState(machine.qmp, signal));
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
