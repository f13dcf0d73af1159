// QEMU's `-netdev stream` and `-netdev socket` put a 4-byte big-endian length before each frame.
import type {Socket} from 'node:net';

const prefixSize = 4;
// QEMU's NET_BUFSIZE. It neither sends nor accepts more.
const longestFrame = 4096 + 65_536;
// QEMU stops reading while the guest takes no frames. Past this, frames are lost, as at a real NIC.
const mostQueuedBytes = 4 * 1024 * 1024;

/** Calls `onFrame` with each frame from QEMU, and returns the function that sends one to it. */
export function streamFrames(
  socket: Socket,
  onFrame: (frame: Uint8Array) => void,
): (frame: Uint8Array) => void {
  let pending: Buffer = Buffer.alloc(0);
  socket.on('data', (chunk: Buffer) => {
    pending = pending.length === 0 ? chunk : Buffer.concat([pending, chunk]);
    while (pending.length >= prefixSize) {
      const length = pending.readUInt32BE();
      if (length > longestFrame) {
        socket.destroy(new Error(`QEMU announced a frame of ${length} bytes`));
        return;
      }
      if (pending.length < prefixSize + length) return;
      const frame = pending.subarray(prefixSize, prefixSize + length);
      pending = pending.subarray(prefixSize + length);
      onFrame(frame);
    }
  });
  // A broken socket means that QEMU has ended, and whoever watches the process knows better why.
  socket.on('error', () => {});
  return frame => {
    if (!socket.writable || socket.writableLength > mostQueuedBytes) return;
    const message = Buffer.allocUnsafe(prefixSize + frame.length);
    message.writeUInt32BE(frame.length);
    message.set(frame, prefixSize);
    socket.write(message);
  };
}
