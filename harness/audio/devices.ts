// Sound devices. What the guest plays on each is recorded.

import {type Attachment, Device, mainPart, type Site} from '../devices/device.ts';
import {keys, oneOf, validate} from '../input/validate.ts';
import {isBefore} from '../qemu/binary.ts';
import type {Part} from '../qemu/parts.ts';
import {Recorder, recordingFormat} from './recorder.ts';

const controllers = {ich6: 'intel-hda', ich9: 'ich9-intel-hda'};
export const intelHdaSchema = keys({model: oneOf(['ich6', 'ich9']).optional()});

/** One second of 48 kHz stereo. The usual 32 ms overflow when QEMU catches up with its USB frames. */
const usbBufferSize = 192_000;

interface SoundAttachment extends Attachment {
  recorder?: Recorder;
}

/** Undefined for a device that makes no sound. */
export const recorderOf = ({recorder}: SoundAttachment): Recorder | undefined => recorder;

function recorded(site: Site, devices: (audiodev: string) => Part[]): SoundAttachment {
  const id = `${site.id}-sound`;
  const recorder = new Recorder(site.id, id, site.artifact('wav'), site.workspace);
  // At the recording's rate, so that QEMU converts a stream once at most.
  const properties = {'out.frequency': recordingFormat.rate};
  return {
    parts: [{kind: 'audiodev', id, driver: 'none', properties}, ...devices(id)],
    recorder,
    start: ({qmp}) => recorder.start(qmp),
    close: () => recorder.close(),
  };
}

/** An HD Audio controller, ICH6 unless `model` says otherwise, with an output codec. */
export function intelHda(options: {model?: 'ich6' | 'ich9' | undefined} = {}): Device {
  const {model = 'ich6'} = validate(intelHdaSchema, options, 'intelHda()');
  return new Device({
    type: 'intel-hda',
    bus: 'pci',
    attach(site) {
      // With a timer of its own the codec fetches by the clock into an 8 KB ring, which it throws away when a slow
      // host lets it fill. Without, it fetches only what the mixer has room for. QEMU 11 has no such choice.
      const useTimer = isBefore(site.qemu, '11.0.0') ? false : undefined;
      return recorded(site, audiodev => [
        mainPart(site, controllers[model]),
        {
          kind: 'device',
          id: `${site.id}-codec`,
          driver: 'hda-output',
          properties: {bus: `${site.id}.0`, audiodev, 'use-timer': useTimer},
        },
      ]);
    },
  });
}

/** A full-speed USB Audio Class 1.0 speaker: 48 kHz, 16 bits, stereo. */
export function usbAudio(): Device {
  return new Device({
    type: 'usb-audio',
    bus: 'usb',
    attach: site =>
      recorded(site, audiodev => [
        {...mainPart(site, 'usb-audio', {audiodev, buffer: usbBufferSize}), blocksMigration: true},
      ]),
  });
}
