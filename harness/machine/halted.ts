// Whether the guest has nothing to do. QEMU has no event for a processor that halts, so callers poll.

import {once} from 'node:events';
import {monitorOf} from '../qemu/monitor.ts';
import type {Qmp} from '../qemu/qmp.ts';
import type {Machine} from './machine.ts';

/** The probe's loop lies closer than this to its entry. */
const probeReach = 4096;

/** For polling: if QEMU ends meanwhile, the error is why it ended, such as a guest that turned itself off. */
export function pollingQmp({qmp, health: {life}}: Machine): Pick<Qmp, 'execute'> {
  return {
    async execute(command, parameters) {
      try {
        return await qmp.execute(command, parameters);
      } catch (error) {
        if (qmp.isOpen) throw error;
        if (!life.aborted) await once(life, 'abort');
        throw life.reason;
      }
    },
  };
}

/** Who waits for an interrupt, if the processor does: the firmware for a key, or the probe for efirig's next call. */
export async function haltedIn(machine: Machine): Promise<'firmware' | 'probe' | undefined> {
  const {control, platform} = machine;
  const address = await platform.haltedAt(monitorOf(pollingQmp(machine)));
  if (address === undefined) return undefined;
  return control && Math.abs(address - control.probe.header.enter) <= probeReach ? 'probe' : 'firmware';
}
