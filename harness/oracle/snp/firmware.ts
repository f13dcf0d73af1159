// The NIC's own driver, with its calls in the model's form.
import {FirmwareFailure, InputError} from '../../base/errors.ts';
import type {Instance} from '../../uefi/instances.ts';
import type {Stored} from '../../uefi/memory.ts';
import type {Values} from '../model/model.ts';
import type {Bench, Firmware, Subject} from '../twin/subject.ts';
import {callNamed, snpModel} from './model.ts';
import {type SnpState, stoppedInterface} from './state.ts';

type Snp = Instance<'SimpleNetwork'>;

function bytesOf(text: string): Buffer {
  if (/^([\da-f]{2})*$/i.test(text)) return Buffer.from(text, 'hex');
  throw new InputError(`buffer: expected bytes in hexadecimal, not "${text.slice(0, 40)}"`);
}

async function modeOf(snp: Snp): Promise<NonNullable<Awaited<ReturnType<Snp['mode']>>>> {
  const mode = await snp.mode();
  if (mode === null) throw new FirmwareFailure('The Simple Network Protocol has no mode.');
  return {...mode, mCastFilter: mode.mCastFilter.slice(0, mode.mCastFilterCount)};
}

/** Whatever state the interface is in, some of these calls fail, and that does no harm. */
async function bringToRest(snp: Snp): Promise<void> {
  await snp.start();
  await snp.initialize();
  await snp.getStatus();
  await snp.stationAddress({reset: true});
  await snp.statistics({reset: true});
  await snp.shutdown();
  await snp.stop();
}

/** edk2's USB drivers keep frames and transmit buffers through Shutdown(). */
async function drain(snp: Snp): Promise<void> {
  await snp.start();
  await snp.initialize();
  await snp.receiveFilters({enable: ['UNICAST']});
  while ((await snp.receive()).status === 'EFI_SUCCESS');
  while ((await snp.getStatus()).txBuf);
}

async function open({uefi, handle, mac, driver, setLink}: Bench): Promise<Firmware<SnpState>> {
  const snp = (await uefi.on(handle, 'SimpleNetwork')) as Snp;
  const first = await modeOf(snp);
  // The driver keeps a transmit buffer after the call. They are known by the number of their call, from 1.
  const buffers: (Stored<Buffer, Uint8Array> | undefined)[] = [];

  async function transmit(input: Values): Promise<Values> {
    const bytes = input.buffer instanceof Uint8Array ? input.buffer : undefined;
    const bufferSize = Number(input.bufferSize ?? bytes?.length ?? 0);
    const buffer = bytes && (await uefi.memory.allocate(Buffer.concat([bytes], bufferSize || 1)));
    buffers.push(buffer);
    return snp.transmit({...input, bufferSize, buffer: buffer ?? null});
  }

  async function perform(name: string, input: Values): Promise<Values> {
    const [target, member = ''] = name.split('.');
    if (target === 'cable') return setLink(member === 'plug').then(() => ({}));
    // SnpDxe makes a new event in each Initialize().
    if (member === 'waitForPacket') return uefi.bootServices.checkEvent({event: await snp.waitForPacket()});
    if (member === 'transmit') return transmit(input);
    return (snp[member as keyof Snp] as (input: Values) => Promise<Values>)(input);
  }

  return {
    state: stoppedInterface({
      permanentAddress: mac,
      maxPacketSize: first.maxPacketSize,
      nvRamSize: first.nvRamSize,
      nvRamAccessSize: first.nvRamAccessSize,
      receiveFilterMask: first.receiveFilterMask.map(String),
      maxMCastFilterCount: first.maxMCastFilterCount,
      macAddressChangeable: first.macAddressChangeable,
      multipleTxSupported: first.multipleTxSupported,
      mediaPresentSupported: first.mediaPresentSupported,
    }),
    async call(name, input) {
      callNamed(name);
      if (input.buffer instanceof Uint8Array)
        throw new InputError(`${name}: a step is JSON, so give "buffer" as hexadecimal text`);
      const bytes = typeof input.buffer === 'string' && {buffer: bytesOf(input.buffer)};
      const {buffer, txBuf, ...outputs} = await perform(name, {...input, ...bytes});
      if (buffer instanceof Buffer) outputs.buffer = buffer.toString('hex');
      if (txBuf !== undefined)
        outputs.txBuf = txBuf === 0 ? null : buffers.findIndex(each => each?.address === txBuf) + 1 || txBuf;
      return {...outputs, mode: await modeOf(snp)};
    },
    // A driver that empties the NIC's ring only when it is called does so for this, which takes nothing from it.
    poll: async () => void (await snp.getStatus({interruptStatus: null, txBuf: null})),
    async close() {
      if (driver === 'edk2 USB') await drain(snp);
      await bringToRest(snp);
      for (const buffer of buffers) await buffer?.free();
    },
  };
}

export const snpSubject: Subject<SnpState> = {model: snpModel, open};
