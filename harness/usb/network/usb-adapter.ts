// USB network adapters, as a scenario sees them.
import {z} from 'zod';
import {InputError} from '../../base/errors.ts';
import {nicSchema, nicShape} from '../../devices/nic.ts';
import {keys, oneOf, validate} from '../../input/validate.ts';
import type {Port} from '../behaviour.ts';
import type {Description} from '../description.ts';
import {UsbDevice, type UsbOptions, usbOptionsShape} from '../usb-device.ts';
import {type Adapter, type AdapterOptions, mostQueued} from './adapter.ts';
import {Ecm, ecmDescription} from './ecm.ts';
import {Ncm, type NcmOptions, ncmDescription} from './ncm.ts';
import {type PacketType, packetTypes} from './packet-filter.ts';
import {Rndis, rndisDescription} from './rndis.ts';

export type UsbAdapterOptions = AdapterOptions & UsbOptions;

export const usbAdapterShape = {
  ...usbOptionsShape,
  ...nicShape,
  // A low-speed device has no bulk endpoints.
  speed: oneOf(['full', 'high', 'super']).optional(),
  packetFilter: z.array(oneOf(packetTypes)).readonly().optional(),
};
export const usbNcmShape = {...usbAdapterShape, framesPerBlock: z.int().min(1).max(mostQueued).optional()};

const interruptFailures = ['error', 'empty', 'stall', 'babble'] as const;

export class UsbAdapter extends UsbDevice<Adapter> {
  /** What the adapter lets through to the guest now. */
  get packetFilter(): PacketType[] {
    return [...this.behaviour.filter.types];
  }

  /** Frames so far: those that the guest transmitted and was to receive, and those that were dropped. */
  get statistics(): Adapter['statistics'] {
    return {...this.behaviour.statistics};
  }

  /** Pulls the network cable or puts it back, and tells the guest. */
  setLink(state: 'up' | 'down'): void {
    this.behaviour.setLink(validate(oneOf(['up', 'down']), state, 'setLink()') === 'up');
  }

  /** Ends the guest's next poll for notifications badly, or well but with no data. */
  failInterrupt(how: (typeof interruptFailures)[number] = 'error'): void {
    validate(oneOf(interruptFailures), how, 'failInterrupt()');
    const endpoint = this.behaviour.endpoint('interrupt');
    if (endpoint === undefined) {
      throw new InputError(
        `failInterrupt(): the guest has not configured this ${this.type} yet. Wait for that, or use "faults".`,
      );
    }
    this.send(endpoint.address, how === 'empty' ? Buffer.alloc(0) : how);
  }
}

function adapter<Options extends UsbAdapterOptions>(
  type: string,
  Class: new (port: Port, type: string, options: Options) => Adapter,
  description: Description,
  options: Options,
): UsbAdapter {
  const create = (port: Port): Adapter => new Class(port, type, options);
  return new UsbAdapter(
    {type, role: 'nic', speeds: ['high', 'full'], describe: () => description, create},
    options,
  );
}

const adapterSchema = keys({...nicSchema.shape, ...usbAdapterShape});
const ncmSchema = keys({...nicSchema.shape, ...usbNcmShape});

/** A Remote NDIS adapter. It gives the guest no frame until the driver sets a packet filter. */
export function usbRndis(options: UsbAdapterOptions = {}): UsbAdapter {
  return adapter('usb-rndis', Rndis, rndisDescription, validate(adapterSchema, options, 'usbRndis()'));
}

/** A CDC-ECM adapter. */
export function usbEcm(options: UsbAdapterOptions = {}): UsbAdapter {
  return adapter('usb-ecm', Ecm, ecmDescription, validate(adapterSchema, options, 'usbEcm()'));
}

/** A CDC-NCM adapter, with 16-bit blocks. */
export function usbNcm(options: UsbAdapterOptions & NcmOptions = {}): UsbAdapter {
  return adapter('usb-ncm', Ncm, ncmDescription, validate(ncmSchema, options, 'usbNcm()'));
}
