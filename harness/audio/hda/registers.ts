// The controller's registers, through PciIo. Sections are those of the High Definition Audio Specification 1.0a.
import {FirmwareFailure} from '../../base/errors.ts';
import type {Instance} from '../../uefi/instances.ts';
import type {Status} from '../../uefi/status.ts';

export type PciIo = Instance<'PciIo'>;

const widths = {1: 'EfiPciIoWidthUint8', 2: 'EfiPciIoWidthUint16', 4: 'EfiPciIoWidthUint32'} as const;
type Layout = Record<string, readonly [offset: number, size: keyof typeof widths]>;

// 3.3, table 2.
export const globalRegisters = {
  GCAP: [0x00, 2],
  GCTL: [0x08, 4],
  STATESTS: [0x0e, 2],
  CORBLBASE: [0x40, 4],
  CORBUBASE: [0x44, 4],
  CORBWP: [0x48, 2],
  CORBRP: [0x4a, 2],
  CORBCTL: [0x4c, 1],
  CORBSIZE: [0x4e, 1],
  RIRBLBASE: [0x50, 4],
  RIRBUBASE: [0x54, 4],
  RIRBWP: [0x58, 2],
  RINTCNT: [0x5a, 2],
  RIRBCTL: [0x5c, 1],
  RIRBSTS: [0x5d, 1],
  RIRBSIZE: [0x5e, 1],
} as const;

export const streamDescriptors = {offset: 0x80, size: 0x20};
export const streamRegisters = {
  SDCTL: [0x00, 1],
  /** The third byte of SDCTL, which has the stream's number. */
  SDCTL2: [0x02, 1],
  SDSTS: [0x03, 1],
  SDCBL: [0x08, 4],
  SDLVI: [0x0c, 2],
  SDFMT: [0x12, 2],
  SDBDPL: [0x18, 4],
  SDBDPU: [0x1c, 4],
} as const;

/** In units of 100 ns. */
const oneSecond = 10_000_000;

export async function succeeded<T extends {status: Status}>(what: string, call: Promise<T>): Promise<T> {
  const result = await call;
  if (result.status === 'EFI_SUCCESS') return result;
  throw new FirmwareFailure(`The reference player got ${result.status} from ${what}.`);
}

export class Registers<L extends Layout> {
  readonly #pci: PciIo;
  readonly #layout: L;
  readonly #base: number;

  constructor(pci: PciIo, layout: L, base = 0) {
    this.#pci = pci;
    this.#layout = layout;
    this.#base = base;
  }

  async read(name: keyof L & string): Promise<number> {
    const {buffer} = await succeeded(`reading ${name}`, this.#pci.memRead(this.#at(name)));
    return buffer.readUIntLE(0, buffer.length);
  }

  async write(name: keyof L & string, value: number): Promise<void> {
    const buffer = Buffer.alloc((this.#layout[name] as L[string])[1]);
    buffer.writeUIntLE(value, 0, buffer.length);
    await succeeded(`writing ${name}`, this.#pci.memWrite({...this.#at(name), buffer}));
  }

  async writeAddress(lower: keyof L & string, upper: keyof L & string, address: number): Promise<void> {
    await this.write(lower, address % 2 ** 32);
    await this.write(upper, Math.floor(address / 2 ** 32));
  }

  async await(name: keyof L & string, mask: number, value: number): Promise<void> {
    const what = `waiting for ${name} & 0x${mask.toString(16)} to be 0x${value.toString(16)}`;
    await succeeded(what, this.#pci.pollMem({...this.#at(name), mask, value, delay: oneSecond}));
  }

  /** For the bits that read back as written only when the controller has obeyed. */
  async command(name: keyof L & string, mask: number, value: number): Promise<void> {
    await this.write(name, value);
    await this.await(name, mask, value & mask);
  }

  #at(name: keyof L): {width: (typeof widths)[keyof typeof widths]; barIndex: number; offset: number} {
    const [offset, size] = this.#layout[name] as L[string];
    return {width: widths[size], barIndex: 0, offset: this.#base + offset};
  }
}
