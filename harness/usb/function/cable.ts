// The function's stay in a host's port. The host sees a device there only while the driver has the port active.
import {once} from 'node:events';
import {InputError} from '../../base/errors.ts';
import type {Attachment, DeviceDefinition, Site} from '../../devices/device.ts';
import {addPart, removePart} from '../../qemu/parts.ts';
import type {Qmp} from '../../qemu/qmp.ts';
import type {Controller} from './controller.ts';
import {Pacer} from './pacer.ts';

export async function plugCable(
  controller: Controller,
  site: Site,
  attach: DeviceDefinition['attach'],
  patienceMs: number,
): Promise<Attachment> {
  if (controller.isPlugged)
    throw new InputError('This USB function is in a machine already. Unplug it there first.');
  const gone = new AbortController();
  let device: Attachment;
  let shown: Controller['description'];
  // A driver may look at the port's type before it activates the port.
  controller.setPlugged(true);
  try {
    await site.wait(
      'waiting for the function driver to call ConfigureEnableEndpoints()',
      async signal => {
        while (controller.description === undefined) await once(controller, 'change', {signal});
      },
      {explain: () => 'Start the driver before plugging its device in.'},
    );
    shown = controller.description;
    device = await attach(site);
  } catch (error) {
    controller.setPlugged(false);
    throw error;
  }
  const {parts} = device;
  let connections = 1;
  let turn = Promise.resolve();
  let pacer: Pacer | undefined;
  let onChange = (): void => {};

  // Closing the channel is a disconnection to QEMU, and a new channel needs a new device there.
  const follow = async (qmp: Qmp): Promise<void> => {
    if (shown === controller.description || gone.signal.aborted) return;
    if (shown !== undefined) await device.close?.();
    shown = controller.description;
    if (shown === undefined) return;
    for (const part of parts.toReversed()) await removePart(qmp, part, gone.signal);
    const number = ++connections;
    device = await attach({...site, artifact: extension => site.artifact(`${number}.${extension}`)});
    for (const part of device.parts) await addPart(qmp, part);
    await device.start?.({qmp});
  };

  return {
    parts,
    async start({qmp}) {
      await device.start?.({qmp});
      pacer = new Pacer(qmp, patienceMs);
      onChange = () => {
        pacer?.set(controller.isBehind);
        if (shown === controller.description) return;
        turn = turn.then(() => follow(qmp)).catch(error => void (gone.signal.aborted || site.fail(error)));
      };
      controller.on('change', onChange);
      onChange();
    },
    ready: async () => device.ready?.(),
    async close() {
      gone.abort();
      controller.off('change', onChange);
      pacer?.set(false);
      await turn;
      if (shown !== undefined) await device.close?.();
      controller.setPlugged(false);
    },
  };
}
