// The host's side of RNDIS, CDC-ECM and CDC-NCM, over UsbIo, for firmware that has no driver.
// It shares no code with the adapters, and knows a device only by its descriptors.
import assert from 'node:assert/strict';
import type {Vm} from 'efirig';
import type {Kind} from './adapters.ts';
import {claim, dwords, type Pipes, words} from './pipes.ts';

export interface Host {
  pipes: Pipes;
  mac: Buffer;
  send(frame: Buffer): Promise<void>;
  /** The frames of one transfer. */
  receive(): Promise<Buffer[]>;
  /** Directed frames, with broadcasts or without. */
  setFilter(broadcasts: boolean): Promise<void>;
  /** Waits for the adapter to tell of its link. */
  nextLinkState(): Promise<'up' | 'down'>;
}

export async function openHost(vm: Vm, kind: Kind, readSize: number): Promise<Host> {
  const pipes = await claim(vm, {rndis: 0x02, ecm: 0x06, ncm: 0x0d}[kind], readSize);
  const host = await {rndis, ecm, ncm}[kind](pipes);
  await host.setFilter(true);
  return host;
}

/** [MS-RNDIS], 2.2. A message starts with its type and length, and offsets count from after those. */
async function rndis(pipes: Pipes): Promise<Host> {
  const [PACKET, INITIALIZE, QUERY, SET, INDICATE_STATUS] = [1, 2, 4, 5, 7];
  const [CURRENT_PACKET_FILTER, CURRENT_ADDRESS, MEDIA_CONNECT] = [0x1_010e, 0x101_0102, 0x4001_000b];
  const message = (type: number, body: Buffer): Buffer =>
    Buffer.concat([dwords(type, 8 + body.length), body]);
  const field = (bytes: Buffer, index: number): number => bytes.readUInt32LE(index * 4);
  const response = async (): Promise<Buffer> => {
    assert.deepEqual(await pipes.notification(), dwords(1, 0), 'RESPONSE_AVAILABLE');
    const answer = await pipes.get(0x01, 1024);
    return answer.subarray(0, field(answer, 1));
  };
  let id = 0;
  const command = async (type: number, ...fields: number[]): Promise<Buffer> => {
    await pipes.set(0x00, 0, message(type, dwords(++id, ...fields)));
    const answer = await response();
    assert.deepEqual(
      [0, 2, 3].map(index => field(answer, index)),
      [0x8000_0000 + type, id, 0],
      'type, id and status',
    );
    return answer;
  };

  await command(INITIALIZE, 1, 0, 0x4000);
  const address = await command(QUERY, CURRENT_ADDRESS, 0, 0, 0);
  return {
    pipes,
    mac: address.subarray(8 + field(address, 5)).subarray(0, field(address, 4)),
    async send(frame) {
      const body = [dwords(36, frame.length), Buffer.alloc(28), frame];
      // QEMU would take a byte after the message for the start of the next, so any padding goes inside.
      if ((44 + frame.length) % pipes.packetSize === 0) body.push(Buffer.of(0));
      await pipes.write(message(PACKET, Buffer.concat(body)));
    },
    async receive() {
      const packet = await pipes.read();
      assert.deepEqual([field(packet, 0), field(packet, 1)], [PACKET, packet.length]);
      return [packet.subarray(8 + field(packet, 2)).subarray(0, field(packet, 3))];
    },
    setFilter: async broadcasts =>
      void (await command(SET, CURRENT_PACKET_FILTER, 4, 20, 0, broadcasts ? 9 : 1)),
    async nextLinkState() {
      const indication = await response();
      assert.equal(field(indication, 0), INDICATE_STATUS);
      return field(indication, 2) === MEDIA_CONNECT ? 'up' : 'down';
    },
  };
}

/** ECM 1.2: its functional descriptor, and 6.2. */
async function ecm(pipes: Pipes): Promise<Host> {
  const address = await pipes.string(pipes.functional(0x0f).readUInt8(3));
  await pipes.startData();
  return {
    pipes,
    mac: Buffer.from(address, 'hex'),
    send: pipes.write,
    receive: async () => [await pipes.read()],
    setFilter: broadcasts => pipes.set(0x43, broadcasts ? 0x0c : 0x04),
    async nextLinkState() {
      for (;;) {
        const notification = await pipes.notification();
        if (notification[1] === 0) return notification.readUInt16LE(2) === 1 ? 'up' : 'down';
      }
    },
  };
}

/** NCM 1.0, 3.2 and 3.3. */
async function ncm(pipes: Pipes): Promise<Host> {
  const parameters = await pipes.get(0x80, 28);
  assert.equal(parameters.readUInt16LE(2) & 1, 1, '16-bit blocks are supported');
  await pipes.set(0x86, 0, dwords(2048));
  let [sent, received] = [0, 0];
  return {
    ...(await ecm(pipes)),
    send(frame) {
      const header = [Buffer.from('NCMH'), words(12, sent++, 28 + frame.length, 12)];
      const table = [Buffer.from('NCM0'), words(16, 0, 28, frame.length, 0, 0)];
      return pipes.write(Buffer.concat([...header, ...table, frame]));
    },
    async receive() {
      const block = await pipes.read();
      assert.deepEqual(
        block.subarray(0, 10),
        Buffer.concat([Buffer.from('NCMH'), words(12, received++, block.length)]),
      );
      const table = block.subarray(block.readUInt16LE(10));
      assert.equal(table.toString('latin1', 0, 4), 'NCM0');
      const frames: Buffer[] = [];
      for (let at = 8; table.readUInt16LE(at) !== 0; at += 4)
        frames.push(block.subarray(table.readUInt16LE(at)).subarray(0, table.readUInt16LE(at + 2)));
      return frames;
    },
  };
}
