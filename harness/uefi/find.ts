// Waits for a protocol to be installed, as it is some time after a device is plugged in.
import {EventEmitter, once} from 'node:events';
import {z} from 'zod';
import {type Duration, durationSchema} from '../base/duration.ts';
import type {RunStep} from '../host/steps.ts';
import {keys, validate} from '../input/validate.ts';
import {allInstances, type Declared, declarationOf, type Instance} from './instances.ts';
import type {ProbeGuest} from './probe-guest.ts';

export interface FindOptions<P extends Declared> {
  /** Text or an expression to look for in the device path, or a test of the instance. */
  where?: string | RegExp | ((instance: Instance<P>) => unknown) | undefined;
  timeout?: Duration | undefined;
}

const optionsSchema = keys({
  where: z
    .union(
      [z.string(), z.instanceof(RegExp), z.instanceof(Function)],
      'expected text, a RegExp or a function',
    )
    .optional(),
  timeout: durationSchema.optional(),
});

export async function find<P extends Declared>(
  guest: ProbeGuest,
  wait: RunStep,
  protocol: P,
  options: FindOptions<P>,
): Promise<Instance<P>> {
  validate(optionsSchema, options, 'find()');
  const {where = '', timeout} = options;
  const declaration = declarationOf(protocol);
  const accepts = (instance: Instance<P>): unknown => {
    if (typeof where === 'function') return where(instance);
    return typeof where === 'string'
      ? instance.devicePath.includes(where)
      : instance.devicePath.search(where) >= 0;
  };
  let seen: Instance<P>[] = [];
  const look = async (): Promise<Instance<P> | undefined> => {
    seen = await allInstances(guest, protocol);
    for (const instance of seen) if (await accepts(instance)) return instance;
    return undefined;
  };

  const watch = async (signal: AbortSignal): Promise<Instance<P>> => {
    const installs = new EventEmitter();
    let isStale = false;
    const protocolInstalled = (): void => {
      isStale = true;
      installs.emit('install');
    };
    const {event} = await guest.bootServices.createEvent({
      type: 'EVT_NOTIFY_SIGNAL',
      notifyFunction: protocolInstalled,
    });
    await guest.bootServices.registerProtocolNotify({protocol: declaration, event});
    for (;;) {
      isStale = false;
      const found = await look();
      if (found !== undefined) return guest.bootServices.closeEvent({event}).then(() => found);
      if (!isStale) await once(installs, 'install', {signal});
    }
  };

  const explain = (): string =>
    seen.length === 0
      ? 'No handle has it.'
      : `It is on:\n${seen.map(({devicePath}) => `  ${devicePath || '(no device path)'}\n`).join('')}`;
  const title = `waiting for ${declaration.name}${typeof where === 'function' || where === '' ? '' : ` on ${where}`}`;
  return wait(title, signal => guest.quietly(async () => (await look()) ?? watch(signal)), {
    timeout,
    explain,
  });
}
