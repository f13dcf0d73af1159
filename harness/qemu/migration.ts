// Saves and restores a paused machine as a migration stream. A socket carries it, as that is the one
// way that every QEMU from 7.2 on has.
import {once} from 'node:events';
import {connect} from 'node:net';
import {HostError} from '../base/errors.ts';
import {socketPath} from '../host/temporary.ts';
import {openChannel} from './channel.ts';
import type {Qmp} from './qmp.ts';

export const incomingFlags = ['-incoming', 'defer'];

async function migrating(
  qmp: Qmp,
  command: string,
  path: string,
  signal: AbortSignal,
): Promise<{ended: Promise<void>}> {
  // Memory that is shared with a file stays out of the stream; we keep the file instead.
  const capabilities = ['events', 'x-ignore-shared'].map(capability => ({capability, state: true}));
  await qmp.execute('migrate-set-capabilities', {capabilities});
  // A restored machine would otherwise announce itself with frames that its guest never sent.
  await qmp.execute('migrate-set-parameters', {'max-bandwidth': 2 ** 40, 'announce-rounds': 0});
  const outcome = qmp.event('MIGRATION', {
    where: ({status}) => status === 'completed' || status === 'failed',
    signal,
  });
  await qmp.execute(command, {uri: `unix:${path}`});
  const ended = async (): Promise<void> => {
    const {status} = await Promise.race([
      outcome,
      once(signal, 'abort').then(() => Promise.reject(signal.reason)),
    ]);
    if (status !== 'completed') throw new HostError(`QEMU's ${command} failed.`);
  };
  return {ended: ended()};
}

export async function saveState(qmp: Qmp, signal: AbortSignal): Promise<Buffer> {
  const channel = await openChannel();
  try {
    await qmp.execute('stop');
    const {ended} = await migrating(qmp, 'migrate', channel.path, signal);
    const [chunks] = await Promise.all([channel.connected.then(socket => socket.toArray()), ended]);
    return Buffer.concat(chunks);
  } finally {
    channel.close();
  }
}

/** For a QEMU that was started with `incomingFlags`. It stays paused. */
export async function loadState(qmp: Qmp, state: Buffer, signal: AbortSignal): Promise<void> {
  const path = socketPath();
  const {ended} = await migrating(qmp, 'migrate-incoming', path, signal);
  // A QEMU that cannot load the state exits, and says why.
  const socket = connect(path).on('error', () => {});
  socket.end(state);
  await ended.finally(() => socket.destroy());
}
