// Says whose call a stack from the tracker is, and in which function and line it was made.
import {relative} from 'node:path';
import type {Machine} from '../machine/machine.ts';
import type {TableEntry} from '../symbols/image-table.ts';
import {type Image, Images} from '../symbols/images.ts';
import {GuestMemory} from '../symbols/memory.ts';
import {placesOf} from '../symbols/places.ts';
import {type SourceLine, sourceLines} from '../symbols/source-lines.ts';
import {findSymbols, type SymbolSearch} from '../symbols/symbols.ts';
import type {Held} from './layout.ts';

/** Modules that allocate on behalf of their callers: a copy of a device path, or a buffer for DMA. */
const helperModule = /^(?:DevicePathDxe|Pci(?:Bus|HostBridge)Dxe|IoMmuDxe|Virtio10|VirtioPciDeviceDxe)$/i;
/** What a helper allocates for these is its own, since they only start it. */
const startingModule = /^(?:DxeCore|tracker)$/;
/** edk2's libraries between a driver and the boot services, by the file or else the function. */
const wrapperFile = /MdePkg[\\/]Library[\\/]|MemoryAllocationLib/;
const wrapperFunction =
  /^(?:Internal)?(?:Re)?allocate(?:Aligned)?(?:Runtime|Reserved)?(?:Zero|Copy)?(?:Pool|Pages)\b/i;

/** A stack, and the tracker's serial number when it was taken. */
export type Call = Pick<Held, 'stack' | 'serial'>;

/** The part of a stack that lies in the module whose call it is. */
export interface Site {
  image: Image | undefined;
  /** Return addresses, the innermost first. */
  frames: number[];
}

const contains = ({base, size}: Image, address: number): boolean => base <= address && address < base + size;
export const overlap = (one: Image, other: Image): boolean =>
  contains(one, other.base) || contains(other, one.base);
const hex = (value: number): string => `0x${value.toString(16)}`;

export class Callers {
  readonly #machine: Machine;
  /** The newest first. An image that has been unloaded stays, since what it left behind still points into it. */
  readonly #known: {image: Image; afterSerial: number}[] = [];
  readonly #symbols = new Map<Image, SymbolSearch['found']>();
  readonly #lines = new Map<string, SourceLine[]>();

  constructor(machine: Machine) {
    this.#machine = machine;
  }

  /** Those whose memory no later image has taken, the newest first. */
  get images(): Image[] {
    const all = this.#known.map(({image}) => image);
    return all.filter((image, index) => !all.slice(0, index).some(later => overlap(later, image)));
  }

  get helpers(): Image[] {
    return this.images.filter(({name}) => helperModule.test(name));
  }

  /** Notes all images that are loaded now, or `only` these, and gives them. They make the calls after `serial`. */
  async readImages(serial: number, only?: TableEntry[]): Promise<Image[]> {
    const {all} = await this.#withMemory(memory => Images.read(memory, this.#machine.spec.drivers, only));
    this.#known.unshift(...all.map(image => ({image, afterSerial: serial})));
    return all;
  }

  /** A symbol file is matched with the code in the guest, so this must be done before an image is unloaded. */
  async findSymbols(image: Image): Promise<SymbolSearch['found']> {
    if (!this.#symbols.has(image)) {
      const places = placesOf(this.#machine);
      this.#symbols.set(image, (await this.#withMemory(memory => findSymbols(image, places, memory))).found);
    }
    return this.#symbols.get(image);
  }

  /** `owner` is the module that the tracker was watching, if it was one. */
  siteOf({stack, serial}: Call, owner?: Image): Site {
    const images = stack.map(address => this.#imageAt(address, serial));
    const beyond = images.findIndex(image => image === owner || !helperModule.test(image?.name ?? ''));
    const isHelpersOwn = beyond !== 0 && startingModule.test(images[beyond]?.name ?? 'DxeCore');
    const image = isHelpersOwn ? images[Math.max(beyond - 1, 0)] : images[beyond];
    const start = images.indexOf(image);
    const end = images.findIndex((each, index) => index > start && (each !== image || image === undefined));
    return {image, frames: stack.slice(start, end < 0 ? undefined : end).filter(Boolean)};
  }

  /** A line for each function, such as `Start at Driver.c:12`, beginning with the first that is no mere wrapper. */
  async describe({image, frames}: Site): Promise<string[]> {
    if (image === undefined) return frames.map(address => `${hex(address)} (in no image)`);
    const lines = await this.#linesOf(image, frames);
    const all = frames.flatMap((address, index): SourceLine[] => {
      const offset = `${image.name}+${hex(address - image.base)}`;
      const known = lines[index] ?? [];
      return known.length > 0
        ? known.map(({name = offset, place}) => ({name, place}))
        : [{name: offset, place: undefined}];
    });
    const first = all.findIndex(
      ({name = '', place}) => !wrapperFile.test(place ?? '') && !wrapperFunction.test(name),
    );
    return all
      .slice(Math.max(first, 0))
      .map(({name, place}) => (place ? `${name} at ${shortened(place)}` : `${name}`));
  }

  async #linesOf(image: Image, frames: number[]): Promise<(SourceLine[] | undefined)[]> {
    const symbols = await this.findSymbols(image);
    if (symbols === undefined) return [];
    // A return address is that of the instruction after the call, which may be on the next line.
    const addresses = frames.map(address => address - symbols.offset - 1);
    const keyOf = (address: number): string => `${symbols.path} ${address}`;
    const missing = addresses.filter(address => !this.#lines.has(keyOf(address)));
    if (missing.length > 0) {
      // Without a tool that reads the file, offsets are still of use.
      const found = await sourceLines(
        symbols.path,
        missing,
        this.#machine.platform.processor.toolPrefixes,
      ).catch(() => []);
      for (const [index, address] of missing.entries()) this.#lines.set(keyOf(address), found[index] ?? []);
    }
    return addresses.map(address => this.#lines.get(keyOf(address)));
  }

  #imageAt(address: number, serial: number): Image | undefined {
    return this.#known.find(({image, afterSerial}) => afterSerial < serial && contains(image, address))
      ?.image;
  }

  async #withMemory<T>(action: (memory: GuestMemory) => Promise<T>): Promise<T> {
    const memory = await GuestMemory.open(this.#machine.qmp, this.#machine.platform);
    return action(memory).finally(() => memory.close());
  }
}

function shortened(place: string): string {
  const inside = relative(process.cwd(), place);
  return inside.startsWith('..') ? place : inside;
}
