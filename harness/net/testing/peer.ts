// A NIC with no machine behind it: the test plays the guest.
import {mkdtempSync, rmSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {join} from 'node:path';
import {StepLog} from '../../host/steps.ts';
import {WireOracle} from '../../oracle/wire-oracle.ts';
import {FrameDecoder} from '../frame.ts';
import {attachNic} from '../network.ts';
import {encodeTftp} from '../packets/tftp.ts';
import {fromGuest, guestIp, guestMac} from './guest-frames.ts';

export function scratch(t) {
  const folder = mkdtempSync(join(tmpdir(), 'efirig-net-'));
  t.teardown(() => rmSync(folder, {recursive: true}));
  return folder;
}

export async function attachPeer(
  t,
  lan,
  {mac = guestMac, address = guestIp, baseDir = '.', capturePath} = {},
) {
  const steps = new StepLog();
  const decoder = new FrameDecoder(mac);
  const oracle = new WireOracle(mac);
  const peer = {
    address,
    findings: oracle.findings,
    received: [],
    onFrame(frame) {
      peer.received.push(frame);
    },
    /** Sends a description or raw bytes, and returns what came back. */
    send(frame) {
      const before = peer.received.length;
      for (const bytes of frame instanceof Uint8Array
        ? [Buffer.from(frame)]
        : fromGuest(frame, {mac, address})) {
        decoder.decode(bytes, 'from-guest', 0);
        peer.port.receive(bytes);
      }
      return peer.received.slice(before);
    },
    tftp: (packet, destinationPort = 69, sourcePort = 2000) =>
      peer.send({udp: {sourcePort, destinationPort, payload: encodeTftp(packet)}}),
    read: (path, options = {}, sourcePort = 2000) =>
      peer.tftp({opcode: 'rrq', path, mode: 'octet', options}, 69, sourcePort),
    port: await attachNic(lan, {
      mac,
      baseDir,
      capturePath,
      onFrame: frame => oracle.feed(frame),
      transmit: bytes => peer.onFrame(decoder.decode(Buffer.from(bytes), 'to-guest', 0)),
      wait: (title, action, options) =>
        steps.run(title, action, {...options, timeout: options.timeout ?? '30s'}),
    }),
  };
  // The lab's timers keep no process alive: QEMU's socket does, and here there is none.
  const alive = setInterval(() => {}, 2 ** 30);
  t.teardown(() => clearInterval(alive));
  t.teardown(() => peer.port.close());
  return peer;
}

/** A whole download, answered from inside `transmit` as an adapter with no socket would. */
export function download(peer, path, options = {}) {
  const {onFrame} = peer;
  const blocks = [];
  let agreed = {};
  peer.onFrame = ({tftp, udp}) => {
    const ack = block => peer.tftp({opcode: 'ack', block}, udp.sourcePort);
    if (tftp?.opcode === 'oack') {
      agreed = tftp.options;
      ack(0);
    } else if (tftp?.opcode === 'data' && tftp.block === (blocks.length + 1) % 65536) {
      blocks.push(tftp.payload);
      const isLast = tftp.payload.length < Number(agreed.blksize ?? 512);
      if (isLast || blocks.length % Number(agreed.windowsize ?? 1) === 0) ack(tftp.block);
    }
  };
  peer.read(path, options);
  peer.onFrame = onFrame;
  return {agreed, blocks: blocks.length, bytes: Buffer.concat(blocks)};
}
