// The pieces of a machine, described once for both the command line and hot-plugging over QMP.
import {InputError} from '../base/errors.ts';
import type {Qmp} from './qmp.ts';

export type Properties = Record<string, string | number | boolean | undefined>;

export type Part =
  // QEMU restores no checkpoint beside a device that `blocksMigration`, so that is plugged in just after.
  // A device that `isUntyped` has a user's properties, in which 4 and "4" are the same, as on the command line.
  | {
      kind: 'device';
      id: string;
      driver: string;
      properties: Properties;
      blocksMigration?: boolean;
      isUntyped?: boolean;
    }
  | {kind: 'chardev'; id: string; socket: string}
  // `optionsForRestoring` stand in for `options` in a machine that starts from a checkpoint.
  | {
      kind: 'blockdev';
      id: string;
      options: Record<string, unknown>;
      optionsForRestoring?: Record<string, unknown>;
    }
  | {kind: 'netdev' | 'object'; id: string; options: Record<string, unknown>}
  | {kind: 'audiodev'; id: string; driver: string; properties: Properties};

function asText(value: string | number | boolean): string {
  return typeof value === 'boolean' ? (value ? 'on' : 'off') : String(value);
}

/** QEMU's `first,key=value` syntax, in which a comma in a value is written twice. */
export function optionList(first: string, properties: Properties): string {
  const pairs = Object.entries(properties).flatMap(([key, value]) => {
    if (value === undefined) return [];
    return `${key}=${asText(value)}`;
  });
  return [first, ...pairs].map(item => item.replaceAll(',', ',,')).join(',');
}

export function partArguments(part: Part): string[] {
  switch (part.kind) {
    case 'device':
    case 'audiodev':
      return [`-${part.kind}`, optionList(part.driver, {id: part.id, ...part.properties})];
    case 'chardev':
      return ['-chardev', optionList('socket', {id: part.id, path: part.socket})];
    case 'blockdev':
      return ['-blockdev', JSON.stringify({'node-name': part.id, ...part.options})];
    case 'netdev':
    case 'object':
      return [`-${part.kind}`, JSON.stringify({id: part.id, ...part.options})];
  }
}

const truths: Record<string, boolean> = {
  on: true,
  yes: true,
  true: true,
  off: false,
  no: false,
  false: false,
};

/** From QEMU 9.2 on, device_add refuses a value whose JSON type is not that of its property. */
async function withTypes(qmp: Qmp, driver: string, properties: Properties): Promise<Properties> {
  const declared = await qmp.execute<{name: string; type: string}[]>('device-list-properties', {
    typename: driver,
  });
  const typed = {...properties};
  for (const {name, type} of declared) {
    const value = properties[name];
    if (value === undefined) continue;
    if (type === 'bool') typed[name] = truths[String(value)] ?? value;
    else if (/^(u?int\d*|size)$/.test(type))
      typed[name] = /^(-?\d+|0x[\da-f]+)$/i.test(String(value)) ? Number(value) : value;
    else typed[name] = asText(value);
  }
  return typed;
}

export async function addPart(qmp: Qmp, part: Part): Promise<void> {
  const {id} = part;
  switch (part.kind) {
    case 'device': {
      const {driver, properties, isUntyped} = part;
      const typed = isUntyped ? await withTypes(qmp, driver, properties) : properties;
      return qmp.execute('device_add', {id, driver, ...typed});
    }
    case 'chardev': {
      const addr = {type: 'unix', data: {path: part.socket}};
      return qmp.execute('chardev-add', {id, backend: {type: 'socket', data: {addr, server: false}}});
    }
    case 'blockdev':
      return qmp.execute('blockdev-add', {'node-name': id, ...part.options});
    case 'netdev':
      return qmp.execute('netdev_add', {id, ...part.options});
    case 'object':
      return qmp.execute('object-add', {id, ...part.options});
    case 'audiodev':
      throw new InputError('QEMU cannot add a sound device while it runs. List it in "devices".');
  }
}

export async function removePart(qmp: Qmp, part: Part, signal: AbortSignal): Promise<void> {
  const {id} = part;
  switch (part.kind) {
    case 'device': {
      const deleted = qmp.event('DEVICE_DELETED', {where: data => data.device === id, signal});
      await Promise.all([deleted, qmp.execute('device_del', {id})]);
      return;
    }
    case 'blockdev':
      return qmp.execute('blockdev-del', {'node-name': id});
    case 'netdev':
      return qmp.execute('netdev_del', {id});
    case 'object':
      return qmp.execute('object-del', {id});
    // usb-redir, the only device that is unplugged with one, takes its character device along.
    case 'chardev':
    case 'audiodev':
      return;
  }
}
