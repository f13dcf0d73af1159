// All that could make a checkpoint differ from a cold boot of the machine that wants it.

import {readFileSync} from 'node:fs';
import {sha256Of} from '../../base/sha256.ts';
import type {Part} from '../../qemu/parts.ts';
import {guestProgram} from '../../uefi/probe/programs.ts';
import {boardOf} from '../command-line.ts';
import type {Machine} from '../machine.ts';
import {type Settings, settingsIn} from '../options.ts';
import type {MachineSpec} from '../spec.ts';

/** Raised whenever the same machine would get another checkpoint for a reason that the key does not hold. */
const revision = 3;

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

/** The settings that the guest can have seen when the checkpoint is taken. */
export function settingsSeen(spec: MachineSpec, checkpoint: 'early' | 'late'): Settings {
  return settingsIn(
    spec,
    ({visibleFrom}) => visibleFrom === 'power-on' || (visibleFrom === 'bds' && checkpoint === 'late'),
  );
}

export function earlyKey({spec, hardware, initialVars}: Machine): string {
  const probeHash = sha256Of(guestProgram('probe-driver.efi', spec.firmware.platform));
  const binaries = [spec.qemu.identity, spec.firmware.sha256, varsHash(initialVars), probeHash];
  const board = boardOf(spec, {codePath: '', varsPath: '', debugPath: ''});
  const devices = [...hardware.controllerParts, ...hardware.fixedParts].map(shapeOf);
  const settings = [settingsSeen(spec, 'early'), spec.coverage === true];
  return sha256Of(JSON.stringify([revision, binaries, settings, board, devices]));
}

export function lateKey(machine: Machine): string {
  const {spec} = machine;
  const drivers = spec.drivers.map(({bytes}) => sha256Of(bytes));
  return sha256Of(JSON.stringify([earlyKey(machine), settingsSeen(spec, 'late'), drivers]));
}
