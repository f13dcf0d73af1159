// The completion tokens of the steps, in the guest's memory.
import {decodeIp4} from '../../net/packets/ip4.ts';
import {POINTER, STATUS, struct} from '../../uefi/efi.ts';
import {Ip4ReceiveToken, Ip4TransmitToken} from '../../uefi/protocols/ip4-tokens.ts';
import type {Status} from '../../uefi/status.ts';
import type {Values} from '../model/model.ts';
import type {PartBench} from '../stack/part.ts';
import type {TokenInput, TxData} from './inputs.ts';
import {datagramOf} from './sending.ts';

type Direction = 'Ip4.transmit' | 'Ip4.receive';

interface Token {
  readonly address: number;
  free(): Promise<void>;
}

/** One name of one child. */
interface Slot {
  event: number;
  /** The token that the firmware holds, or is being offered. */
  token?: Token | undefined;
}

const TokenHead = struct({event: POINTER, status: STATUS});
const bytesOf = (hex: string): Buffer => Buffer.from(hex, 'hex');

function txDataOf({options, data = [], ...rest}: TxData): object {
  return {
    ...rest,
    optionsBuffer: options ? bytesOf(options) : null,
    fragmentTable: [data].flat().map(bytesOf),
  };
}

export class Tokens {
  readonly #bench: PartBench;
  readonly #slots = new Map<string, Slot>();
  /** What the firmware has finished with. It is given back between calls, not in the middle of one. */
  readonly #spent: (() => Promise<unknown>)[] = [];

  constructor(bench: PartBench) {
    this.#bench = bench;
  }

  /** Makes a token, and keeps it if `hand` says that the firmware has taken it. */
  async submit(
    call: Direction,
    child: string,
    {token: name, event: noEvent, txData}: TokenInput,
    hand: (token: Token | null) => Promise<{status: Status}>,
  ): Promise<Values> {
    if (!name) return hand(null);
    const {memory} = this.#bench.uefi;
    const slot = await this.#slot(call, `${child}.${name}`);
    const event = noEvent === null ? null : slot.event;
    const token = await (call === 'Ip4.receive'
      ? memory.allocate(Ip4ReceiveToken, {event})
      : memory.allocate(Ip4TransmitToken, {event, txData: txData ? txDataOf(txData) : null}));
    // While the name is in use, this is a second token with the same event.
    slot.token ??= token;
    const result = await hand(token);
    if (result.status !== 'EFI_SUCCESS') {
      if (slot.token === token) slot.token = undefined;
      await token.free();
    }
    return result;
  }

  /** The one that the firmware holds under this name, or else one that it has never seen. */
  async find(child: string, name: string): Promise<Token> {
    for (const call of ['Ip4.transmit', 'Ip4.receive']) {
      const token = this.#slots.get(`${call} ${child}.${name}`)?.token;
      if (token !== undefined) return token;
    }
    const stranger = await this.#bench.uefi.memory.allocate(Ip4ReceiveToken);
    this.#spent.push(stranger.free);
    return stranger;
  }

  async recycle(): Promise<void> {
    for (const giveBack of this.#spent.splice(0)) await giveBack();
  }

  /** After the children have been destroyed. */
  async free(): Promise<void> {
    for (const {token} of this.#slots.values()) await token?.free();
  }

  async #slot(call: Direction, name: string): Promise<Slot> {
    const {events, signal} = this.#bench;
    const slot: Slot = this.#slots.get(`${call} ${name}`) ?? {
      event: await events.create(async () => signal(name, {call, ...(await this.#complete(call, slot))})),
    };
    this.#slots.set(`${call} ${name}`, slot);
    return slot;
  }

  async #complete(call: Direction, slot: Slot): Promise<Values> {
    const {memory, bootServices} = this.#bench.uefi;
    const {token} = slot;
    if (token === undefined) return {status: 'signalled without a token'};
    slot.token = undefined;
    this.#spent.push(token.free);
    if (call === 'Ip4.transmit') return {status: (await memory.read(token.address, TokenHead)).status};
    const {status, rxData} = await memory.read(token.address, Ip4ReceiveToken);
    if (rxData === null) return {status};
    this.#spent.push(() => bootServices.signalEvent({event: rxData.recycleSignal}));
    const data = Buffer.concat(rxData.fragmentTable);
    // After reassembly the header is the first fragment's, so its lengths and checksum say nothing.
    const packet = decodeIp4(rxData.header, []);
    const {options: _, data: __, ...header} = packet ? datagramOf(packet) : {options: '', data: ''};
    return {
      status,
      header,
      options: rxData.options.toString('hex'),
      data:
        rxData.dataLength === data.length
          ? data.toString('hex')
          : `${data.length} bytes with a DataLength of ${rxData.dataLength}`,
    };
  }
}
