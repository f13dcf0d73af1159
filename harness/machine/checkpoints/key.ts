// All that could make a checkpoint differ from a cold boot of the machine that wants it.
import {readFileSync} from 'node:fs';
import {sha256Of} from '../../base/sha256.ts';
import {x86} from '../../platform/x86.ts';
import type {Part} from '../../qemu/parts.ts';
import {guestProgram} from '../../uefi/probe/programs.ts';
import type {Machine} from '../machine.ts';

/** Raised whenever the same machine would get another checkpoint for a reason that the key does not hold. */
const revision = 2;

let probeHash: string | undefined;
const romHashes = new Map<string, string>();

const varsHashes = new WeakMap<Buffer, string>();

function varsHash(vars: Buffer): string {
  const known = varsHashes.get(vars) ?? sha256Of(vars);
  varsHashes.set(vars, known);
  return known;
}

function romHash(path: string): string {
  const known = romHashes.get(path) ?? sha256Of(readFileSync(path));
  romHashes.set(path, known);
  return known;
}

// Up to the probe's first stop the firmware has read no medium, no frame and no boot order.
function shapeOf(part: Part): unknown {
  if (part.kind !== 'device') return undefined;
  const {bootindex: _, romfile, ...rest} = part.properties;
  return [part.id, part.driver, rest, romfile && romHash(String(romfile))];
}

export function earlyKey({surroundings: {qemu, firmware}, hardware, vars, memoryMiB}: Machine): string {
  probeHash ??= sha256Of(guestProgram('probe-driver.efi'));
  const blank = {codePath: '', varsPath: '', debugPath: ''};
  const board = x86.board({
    ...blank,
    accelerator: qemu.accelerator,
    memoryMiB,
    requiresSmm: firmware.requiresSmm,
  });
  const devices = [...hardware.controllerParts, ...hardware.fixedParts].map(shapeOf);
  return sha256Of(
    JSON.stringify([revision, qemu.identity, firmware.sha256, varsHash(vars), probeHash, board, devices]),
  );
}

export function lateKey(machine: Machine): string {
  const {target, options, drivers} = machine;
  return sha256Of(
    JSON.stringify([earlyKey(machine), target, options.policy, drivers.map(({bytes}) => sha256Of(bytes))]),
  );
}
