// Steps for the USB devices that are written in TypeScript. Each names its device by `id`.
import {z} from 'zod';
import {parseChord} from '../../devices/keymap.ts';
import {HidKeyboard} from '../../usb/hid-keyboard.ts';
import {transferPatternSchema} from '../../usb/transfer.ts';
import type {UsbDevice} from '../../usb/usb-device.ts';
import {readBytes} from './raw-bytes.ts';
import {type Action, kind, type Place, type StepKind, text, timeout} from './step-kind.ts';

const failures = ['stall', 'error', 'babble'] as const;
const inEndpoint = z
  .int()
  .refine(address => address > 0x80 && address < 0x90, 'expected an IN endpoint, 0x81 to 0x8f');

const deviceOf = (id: string, {hardware, path}: Place): UsbDevice =>
  hardware.usbDevice(id, [...path, 'device']);

function holding(
  way: 'down' | 'up',
  chord: string,
  step: {device: string; timeout?: z.output<typeof timeout>},
  place: Place,
): Action {
  const {source, path} = place;
  const keyboard = deviceOf(step.device, place);
  if (!(keyboard instanceof HidKeyboard))
    throw source.refusal([...path, 'device'], `this step needs a hid-keyboard, not a ${keyboard.type}`);
  source.at(path, () => parseChord(chord));
  return () => keyboard[way](chord, {timeout: step.timeout});
}

export const usbSteps: Record<string, StepKind> = {
  fault: kind({fault: z.unknown(), device: text}, (step, place) => {
    const device = deviceOf(step.device, place);
    const fault = place.hardware.fault(device, step.fault, [...place.path, 'fault']);
    return async () => device.fault(fault);
  }),
  queue: kind({queue: z.unknown(), endpoint: inEndpoint, device: text}, (step, place) => {
    const device = deviceOf(step.device, place);
    const data =
      failures.find(failure => failure === step.queue) ??
      readBytes(place.source, step.queue, [...place.path, 'queue']);
    return async () => device.send(step.endpoint, data);
  }),
  expectTransfer: kind(
    {expectTransfer: z.record(z.string(), z.unknown()), device: text, timeout},
    (step, place) => {
      const device = deviceOf(step.device, place);
      const path = [...place.path, 'expectTransfer'];
      const fields = {...step.expectTransfer};
      if ('data' in fields) fields.data = readBytes(place.source, fields.data, [...path, 'data']);
      const pattern = place.source.check(transferPatternSchema, fields, path);
      return () => device.expectTransfer(pattern as object, {timeout: step.timeout});
    },
  ),
  keyDown: kind({keyDown: text, device: text, timeout}, (step, place) =>
    holding('down', step.keyDown, step, place),
  ),
  keyUp: kind({keyUp: text, device: text, timeout}, (step, place) => holding('up', step.keyUp, step, place)),
};
