import {once} from 'node:events';
import {createServer, type Socket} from 'node:net';
import {socketPath} from '../host/temporary.ts';

/** A Unix socket that QEMU connects to once. We listen, so that no byte is lost and nothing polls. */
export interface Channel {
  readonly path: string;
  readonly connected: Promise<Socket>;
  close(): void;
}

export async function openChannel(): Promise<Channel> {
  const path = socketPath();
  const server = createServer();
  let peer: Socket | undefined;
  const connected = new Promise<Socket>(resolve => {
    server.once('connection', socket => {
      peer = socket;
      // A broken socket means that QEMU has ended, which its process reports with the cause.
      socket.on('error', () => {});
      server.close();
      resolve(socket);
    });
  });
  await once(server.listen(path), 'listening');
  return {
    path,
    connected,
    close(): void {
      server.close();
      peer?.destroy();
    },
  };
}
