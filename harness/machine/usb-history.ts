// The transfers of a USB device that QEMU emulates, which only QEMU's capture tells of.
import {createReadStream, existsSync} from 'node:fs';
import {struct, u8, u16} from '../../images/struct.ts';
import type {Attachment, Device} from '../devices/device.ts';
import {type UsbEvent, usbCaptureReader} from '../devices/usb-capture.ts';
import {standardName} from '../usb/device-state.ts';
import {describeTransfer} from '../usb/transfer.ts';
import type {Artifacts} from './artifacts.ts';
import type {Note} from './timeline.ts';

// USB 2.0, 9.3.
const SetupPacket = struct({requestType: u8, request: u8, value: u16, index: u16, length: u16});

/** Has QEMU capture one of its own USB devices, and adds the transfers to the timeline when the device goes. */
export function withUsbHistory(
  {definition}: Device,
  attachment: Attachment,
  id: string,
  artifacts: Artifacts,
): Attachment {
  const main = attachment.parts.find(part => part.id === id);
  // Our own devices note their transfers as they happen, and a NIC's frames say more than its transfers.
  if (definition.bus !== 'usb' || definition.role === 'nic') return attachment;
  if (main?.kind !== 'device' || main.driver === 'usb-redir') return attachment;
  const pcap = artifacts.path(`${id}.pcap`);
  // A capture that the scenario has sent elsewhere is its own.
  if ((main.properties.pcap ?? pcap) !== pcap) return attachment;
  const captured = {...main, properties: {...main.properties, pcap}};
  return {
    ...attachment,
    parts: attachment.parts.map(part => (part === main ? captured : part)),
    async close() {
      await attachment.close?.();
      await noteCapturedTransfers(pcap, artifacts.track('usb', id));
    },
  };
}

async function noteCapturedTransfers(path: string, note: Note): Promise<void> {
  if (!existsSync(path)) return;
  const epochMs = clockOrigin();
  const submitted = new Map<number, UsbEvent>();
  const decoder = usbCaptureReader(event => {
    if (event.phase === 'submitted') return void submitted.set(event.endpoint, event);
    const request = submitted.get(event.endpoint);
    if (request !== undefined) note(() => summarise(request, event), event.timeMs - epochMs);
  });
  for await (const bytes of createReadStream(path)) decoder.push(bytes);
}

/** When `performance.now()` was 0, by the wall clock, which QEMU stamps its capture with. */
function clockOrigin(): number {
  // Date has whole milliseconds, too coarse to put a transfer before the return of the call that made it.
  // It is only better if the wall clock has been set since this process began.
  const coarse = Date.now() - performance.now();
  return Math.abs(coarse - performance.timeOrigin) < 5 ? performance.timeOrigin : coarse;
}

// QEMU records neither how much an IN asked for nor how a transfer failed.
function summarise(request: UsbEvent, completion: UsbEvent): string {
  const {type, endpoint} = request;
  const direction = endpoint & 0x80 ? 'in' : 'out';
  const {data, length} = direction === 'in' ? completion : request;
  const setup = type === 'control' ? SetupPacket.read(request.setup, 0) : undefined;
  return describeTransfer(
    {
      type: type === 'control' || type === 'interrupt' ? type : 'bulk',
      endpoint,
      direction,
      length,
      ...setup,
      name: setup && standardName(setup),
      data,
    },
    completion.hasFailed ? 'failed' : `ok, ${length} bytes`,
  );
}
