// Takes the control and data interfaces of a CDC function from the firmware.
import assert from 'node:assert/strict';
import type {Vm} from 'efirig';

export const words = (...values: number[]): Buffer => Buffer.from(Uint16Array.from(values).buffer);
export const dwords = (...values: number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer);

export interface Pipes {
  /** Of the bulk endpoints. */
  packetSize: number;
  functional(subtype: number): Buffer;
  string(index: number): Promise<string>;
  /** Class requests to the control interface. UsbIo does not tell how much of `length` was filled. */
  get(request: number, length: number): Promise<Buffer>;
  set(request: number, value: number, data?: Buffer): Promise<void>;
  /** Chooses the data interface's second setting. */
  startData(): Promise<void>;
  notification(): Promise<Buffer>;
  /** Reads `readSize` bytes at a time, up to a short or a zero-length packet. */
  read(): Promise<Buffer>;
  write(data: Buffer): Promise<void>;
}

const [CONFIGURATION, INTERFACE, ENDPOINT, CS_INTERFACE] = [2, 4, 5, 0x24];
const [BULK, INTERRUPT] = [2, 3];
// No transfer here is meant to time out, so this only has to outlast a slow host.
const timeout = 30_000;

function succeeded(what: string, {status, data}: {status: string; data: Buffer | null}): Buffer {
  assert.equal(status, 'EFI_SUCCESS', `${what} gave ${status}`);
  return data ?? Buffer.alloc(0);
}

function split(bytes: Buffer): Buffer[] {
  return bytes.length === 0 ? [] : [bytes.subarray(0, bytes[0]), ...split(bytes.subarray(bytes[0]))];
}

/** Disconnecting them later would not do: edk2's go on polling the interrupt endpoint after Stop(). */
export async function keepDriversAway({uefi}: Vm): Promise<void> {
  for (const names of await uefi.all('ComponentName2')) {
    if (!/\b(RNDIS|ECM|NCM)\b/i.test((await names.getDriverName()).driverName ?? '')) continue;
    const binding = await uefi.on(names.handle, 'DriverBinding');
    if (binding) await uefi.intercept('DriverBinding', binding, 'supported', () => 'EFI_UNSUPPORTED');
  }
}

/** Chooses the configuration whose control interface has this subclass. The adapter must be the only USB device. */
export async function claim({uefi}: Vm, subclass: number, readSize: number): Promise<Pipes> {
  const numbered = (number: number) => uefi.find('UsbIo', {where: new RegExp(`,0x${number}\\)$`)});
  let control = await numbered(0);
  const ask = async (
    request: {requestType: number; [field: string]: number | undefined},
    data?: Buffer,
  ): Promise<Buffer> => {
    const result = await control.usbControlTransfer({request, timeout, ...(data && {data})});
    // edk2 calls an answer that is shorter than the buffer a device error, though with no error bit.
    const isShort =
      result.status === 'EFI_DEVICE_ERROR' &&
      result.transferResult.length === 0 &&
      request.requestType & 0x80;
    return succeeded(
      `The request ${JSON.stringify(request)}`,
      isShort ? {...result, status: 'EFI_SUCCESS'} : result,
    );
  };

  let descriptors: Buffer[] = [];
  for (let index = 0; !descriptors.some(each => each[1] === INTERFACE && each[6] === subclass); index++) {
    const bytes = await ask({
      requestType: 0x80,
      request: 6,
      value: (CONFIGURATION << 8) | index,
      length: 255,
    });
    descriptors = split(bytes.subarray(0, bytes.readUInt16LE(2)));
  }
  const value = descriptors[0]?.[5];
  if (value !== (await control.usbGetConfigDescriptor()).configurationDescriptor.configurationValue) {
    // The bus driver makes new handles for the new configuration.
    await ask({requestType: 0, request: 9, value});
    control = await numbered(0);
  }
  const data = await numbered(1);

  const described = (what: string, matches: (descriptor: Buffer) => boolean): Buffer =>
    descriptors.find(matches) ?? assert.fail(`The configuration has no ${what}`);
  const endpoint = (type: number, direction: number): Buffer =>
    described(
      'such endpoint',
      each => each[1] === ENDPOINT && each[3] === type && (each.readUInt8(2) & 0x80) === direction,
    );
  const on = (type: number, direction: number) => ({
    deviceEndpoint: endpoint(type, direction).readUInt8(2),
    timeout,
  });
  const packetSize = endpoint(BULK, 0).readUInt16LE(4);
  return {
    packetSize,
    functional: subtype =>
      described(`functional descriptor ${subtype}`, each => each[1] === CS_INTERFACE && each[2] === subtype),
    string: async stringId => (await control.usbGetStringDescriptor({stringId})).string ?? '',
    get: (request, length) => ask({requestType: 0xa1, request, length}),
    set: async (request, value, bytes) => void (await ask({requestType: 0x21, request, value}, bytes)),
    async startData() {
      const request = {requestType: 1, request: 11, value: 1, index: 1};
      succeeded('SET_INTERFACE', await data.usbControlTransfer({request, timeout}));
    },
    notification: async () =>
      succeeded(
        'The interrupt transfer',
        await control.usbSyncInterruptTransfer({...on(INTERRUPT, 0x80), dataLength: 16}),
      ),
    async read() {
      const pieces: Buffer[] = [];
      do
        pieces.push(
          succeeded('Bulk IN', await data.usbBulkTransfer({...on(BULK, 0x80), dataLength: readSize})),
        );
      while (pieces.at(-1)?.length === readSize);
      return Buffer.concat(pieces);
    },
    async write(bytes) {
      // UsbIo refuses a transfer of no bytes, so one byte more must stand in for a zero-length packet.
      const padded = Buffer.concat([bytes], bytes.length + Number(bytes.length % packetSize === 0));
      succeeded('Bulk OUT', await data.usbBulkTransfer({...on(BULK, 0), data: padded}));
    },
  };
}
