// Resets the controller, and talks to its codecs through the command and response rings.
import {struct, u32} from '../../../images/struct.ts';
import {FirmwareFailure} from '../../base/errors.ts';
import type {Uefi} from '../../uefi/uefi.ts';
import type {DmaBuffer} from './dma.ts';
import {globalRegisters, type PciIo, Registers} from './registers.ts';

const CRST = 1;
const POINTER_RESET = 0x8000;
const DMA_RUN = 2;
const [RINTCTL, RINTFL] = [1, 1];
const SIZE_256 = 2;
const entries = 256;
/** 4.3: codecs ask for an address within 25 frames of the end of the reset. */
const codecWakeMicroseconds = 521;

// 4.4.1 and 4.4.2.
const Command = struct({verb: u32});
const Response = struct({response: u32, extended: u32});
const responsesAt = entries * Command.size;
export const ringsSize = responsesAt + entries * Response.size;

export class Link {
  readonly #registers: Registers<typeof globalRegisters>;
  readonly #rings: DmaBuffer;
  #position = 0;

  constructor(pci: PciIo, rings: DmaBuffer) {
    this.#registers = new Registers(pci, globalRegisters);
    this.#rings = rings;
  }

  /** Gives the address of the first codec, and the index of the first output stream's descriptor. */
  async start({bootServices}: Uefi): Promise<{codec: number; descriptor: number}> {
    const registers = this.#registers;
    await this.stop();
    await registers.command('GCTL', CRST, CRST);
    await bootServices.stall({microseconds: codecWakeMicroseconds});
    const present = await registers.read('STATESTS');
    if (present === 0) throw new FirmwareFailure('No codec answered the reset of the HD Audio controller.');

    await registers.write('CORBSIZE', SIZE_256);
    await registers.writeAddress('CORBLBASE', 'CORBUBASE', this.#rings.deviceAddress);
    await registers.command('CORBRP', POINTER_RESET, POINTER_RESET);
    await registers.command('CORBRP', POINTER_RESET, 0);
    await registers.write('CORBWP', 0);
    await registers.write('RIRBSIZE', SIZE_256);
    await registers.writeAddress('RIRBLBASE', 'RIRBUBASE', this.#rings.deviceAddress + responsesAt);
    await registers.write('RIRBWP', POINTER_RESET);
    // QEMU takes no more commands after RINTCNT responses until RINTFL is cleared, and sets that only under
    // RINTCTL. No interrupt comes of it, since INTCTL is left at zero.
    await registers.write('RINTCNT', 1);
    await registers.command('RIRBCTL', DMA_RUN, DMA_RUN | RINTCTL);
    await registers.command('CORBCTL', DMA_RUN, DMA_RUN);

    // 3.3.2: the descriptors of the input streams come first.
    const inputStreams = ((await registers.read('GCAP')) >> 8) & 0xf;
    return {codec: Math.log2(present & -present), descriptor: inputStreams};
  }

  /** Leaves the controller in reset. 3.3.7 wants the rings stopped first. */
  async stop(): Promise<void> {
    await this.#registers.command('CORBCTL', DMA_RUN, 0);
    await this.#registers.command('RIRBCTL', DMA_RUN, 0);
    await this.#registers.command('GCTL', CRST, 0);
  }

  /** 7.3.1. `verb` is 20 bits, with its payload. One command must be answered before the next is sent. */
  async send(codec: number, node: number, verb: number): Promise<number> {
    this.#position = (this.#position + 1) % entries;
    const position = this.#position;
    const command = Command.encode({verb: ((codec << 28) | (node << 20) | verb) >>> 0});
    await this.#rings.write(position * Command.size, command);
    await this.#registers.write('CORBWP', position);
    await this.#registers.await('RIRBWP', entries - 1, position);
    await this.#registers.write('RIRBSTS', RINTFL);
    const answer = await this.#rings.read(responsesAt + position * Response.size, Response.size);
    return Response.read(answer, 0).response;
  }
}
