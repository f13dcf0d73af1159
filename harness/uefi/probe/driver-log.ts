// What the probe has seen of the user's drivers. It lies in the mailbox, so it outlasts a crash, a reset and QEMU.
import {struct, u8, u16, u32} from '../../../images/struct.ts';
import {FirmwareFailure} from '../../base/errors.ts';
import {devicePathToText} from '../device-path/device-path.ts';

/** `struct driver_event` of guest/probe/mailbox.h, which a device path follows. */
const Event = struct({room: u32, count: u32, pathSize: u16, driver: u8, kind: u8});
const kinds = {loaded: 1, bound: 2, started: 3} as const;

export interface DriverActivity {
  /** The device paths on which it was started, in the order of their first start. */
  devices: string[];
  /** Present if it was loaded and installed no driver binding, so that nothing can start it. */
  hasBinding?: false;
}

function deviceName(path: Buffer): string {
  try {
    return (path.length > 0 && devicePathToText(path)) || '(a handle without a device path)';
  } catch (error) {
    if (error instanceof FirmwareFailure) return '(a handle with a malformed device path)';
    throw error;
  }
}

/** `driver` counts from 0, in the order of loading. */
export function activityIn(log: Buffer, driver: number): DriverActivity {
  const events: {kind: number; path: Buffer}[] = [];
  // A wild write of the guest's may have damaged the log, so no size in it is trusted.
  for (let at = 0; at + Event.size <= log.length; ) {
    const {room, count, pathSize, kind, driver: owner} = Event.read(log, at);
    const path = log.subarray(at + Event.size, at + Event.size + pathSize);
    if (owner === driver && count > 0) events.push({kind, path});
    at += Math.max(room, Event.size);
  }
  const has = (wanted: number): boolean => events.some(({kind}) => kind === wanted);
  const devices = events.filter(({kind}) => kind === kinds.started).map(({path}) => deviceName(path));
  return {devices, ...(has(kinds.loaded) && !has(kinds.bound) && {hasBinding: false})};
}
