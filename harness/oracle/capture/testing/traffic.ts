// Captures made to order.
import {server} from '../../../net/address-plan.ts';
import {buildFrames, checkDescription, type FrameDescription} from '../../../net/description.ts';

export const guestMac = '52:54:00:12:34:56';
const guestAddress = '192.0.2.100';
const around = {
  guestAddress,
  macOf: (address: string) => (address === guestAddress ? guestMac : server.mac),
  nextIdentification: () => 1,
};

export const toGuest = (description: FrameDescription): Buffer =>
  Buffer.concat(buildFrames(checkDescription(description), around));

export function fromGuest({ethernet, arp, ip4, ...rest}: FrameDescription): Buffer {
  const addressed = arp
    ? {arp: {senderIp: guestAddress, targetIp: server.address, ...arp}}
    : {ip4: {source: guestAddress, destination: server.address, ...ip4}};
  return toGuest({ethernet: {source: guestMac, ...ethernet}, ...addressed, ...rest});
}

/** As pcap. */
export function asCapture(
  frames: readonly Buffer[],
  {bigEndian = false, linkType = 1, stepMs = 10} = {},
): Buffer {
  const words = (...values: number[]): Buffer => {
    const bytes = Buffer.from(Uint32Array.from(values).buffer);
    return bigEndian ? bytes.swap32() : bytes;
  };
  const records = frames.flatMap((frame, index) => {
    const ms = index * stepMs;
    return [words(Math.floor(ms / 1000), (ms % 1000) * 1000, frame.length, frame.length), frame];
  });
  return Buffer.concat([
    words(0xa1b2_c3d4, bigEndian ? 0x2_0004 : 0x4_0002, 0, 0, 0xffff, linkType),
    ...records,
  ]);
}

/** The frame as "tcpdump -i any" on the server has it, with link type 113 or 276. */
export function cooked(frame: Buffer, linkType: number): Buffer {
  const hex = (start: number, end: number): string => frame.toString('hex', start, end);
  const [source, protocol] = [hex(6, 12), hex(12, 14)];
  const isOutgoing = source === server.mac.replaceAll(':', '');
  const packetType = isOutgoing ? '04' : hex(0, 6) === 'ffffffffffff' ? '01' : '00';
  const header =
    linkType === 113
      ? `00${packetType} 0001 0006 ${source}0000 ${protocol}`
      : `${protocol} 0000 00000002 0001 ${packetType} 06 ${source}0000`;
  return Buffer.concat([Buffer.from(header.replaceAll(' ', ''), 'hex'), frame.subarray(14)]);
}
