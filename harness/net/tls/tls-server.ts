// Node's TLS server, fed with the lab's own TCP connections. It never listens on a socket of the host.
import {Duplex} from 'node:stream';
import {createServer, DEFAULT_CIPHERS, type TLSSocket} from 'node:tls';
import type {Answer} from '../answers.ts';
import type {NetworkRequest, Question} from '../request.ts';
import type {Site} from '../services/site.ts';
import type {TcpConnection} from '../tcp/connection.ts';
import type {Authority} from './authority.ts';
import {hasFirstRecord, serverNameIn} from './client-hello.ts';

export const httpsPort = 443;

type Ending = Partial<Extract<NetworkRequest, {protocol: 'tls'}>> &
  Pick<Extract<NetworkRequest, {protocol: 'tls'}>, 'outcome'>;
type OnSecure = (
  stream: TLSSocket & Pick<TcpConnection, 'resetWhenSent'>,
  serverName: string | undefined,
) => void;

// Node has no way to turn it off, and a guest may be slow, or in a debugger.
const handshakeTimeout = 2 ** 31 - 1;

/** OpenSSL reports an alert that it has received as an error that is named after the alert. */
function endingOf({code = '', message}: NodeJS.ErrnoException): Ending {
  const alert = /^ERR_SSL_(?:SSLV3|TLSV1|TLSV13|SSL\/TLS)_ALERT_(\w+)/.exec(code)?.[1];
  if (alert) return {outcome: 'refused', alert: alert.toLowerCase()};
  if (code === 'ECONNRESET') return {outcome: 'abandoned'};
  return {
    outcome: 'failed',
    reason: /^ERR_SSL_(.+)/.exec(code)?.[1]?.toLowerCase().replaceAll('_', ' ') ?? message,
  };
}

/** The stream between TLS and TCP. It passes the first `limit()` bytes that the server writes, and calls `onCut`. */
function wireOn(connection: TcpConnection, limit: () => number, onCut: () => void): Duplex {
  let sent = 0;
  let isCut = false;
  const wire = new Duplex({
    read: () => connection.resume(),
    writev(chunks, done) {
      if (isCut || !connection.writable) return done();
      const bytes = Buffer.concat(chunks.map(({chunk}) => chunk));
      const piece = bytes.subarray(0, limit() - sent);
      sent += piece.length;
      isCut = piece.length < bytes.length;
      connection.write(piece, () => done());
      if (isCut) onCut();
    },
    final(done) {
      if (!isCut) connection.end();
      done();
    },
    // No reset, or an alert that is still on its way would be lost.
    destroy(error, done) {
      if (!isCut) connection.end();
      connection.resume();
      done(error);
    },
  });
  connection.on('data', bytes => wire.destroyed || wire.push(bytes) || connection.pause());
  connection.on('end', () => wire.push(null));
  // In the next turn, so that TLS first reads an alert that came just before a reset.
  connection.on('close', () => setImmediate(() => wire.destroy()));
  return wire;
}

export class TlsServer {
  readonly #site: Site;
  readonly #authority: Authority;

  constructor(site: Site, authority: Authority) {
    this.#site = site;
    this.#authority = authority;
  }

  accept(connection: TcpConnection, server: string, onSecure: OnSecure): void {
    let hello = Buffer.alloc(0);
    const close = (): void => void connection.end();
    const collect = (bytes: Buffer): void => {
      hello = Buffer.concat([hello, bytes]);
      if (!hasFirstRecord(hello)) return;
      connection.off('data', collect).off('end', close);
      const question = {
        protocol: 'tls',
        nic: this.#site.nic,
        server,
        serverName: serverNameIn(hello),
      } as const;
      this.#shakeHands(connection, question, onSecure).push(hello);
    };
    connection.on('data', collect).on('end', close);
  }

  #shakeHands(connection: TcpConnection, question: Question<'tls'>, onSecure: OnSecure): Duplex {
    const site = this.#site;
    const {https} = site.options;
    const chosen = Object.entries(site.answer('tls', question)).filter(([, value]) => value !== undefined);
    const answer: Answer<'tls'> = {...(typeof https === 'object' && https), ...Object.fromEntries(chosen)};
    const {certificate = 'valid', minVersion = 'TLSv1', maxVersion = 'TLSv1.3', ciphers, drop} = answer;
    const cut = answer.cut ?? (drop ? 'stall' : 'close');
    const cutAfter = drop ? 0 : (answer.cutAfter ?? (answer.cut ? 0 : Number.POSITIVE_INFINITY));
    let outcome: Ending['outcome'] | undefined;
    const end = (ending: Ending): void => {
      if (outcome) return;
      outcome = ending.outcome;
      const unknown = {version: undefined, cipher: undefined, alert: undefined, reason: undefined};
      site.record({...question, certificate, ...unknown, ...ending});
    };
    const wire = wireOn(
      connection,
      () => (outcome === 'accepted' ? Number.POSITIVE_INFINITY : cutAfter),
      () => {
        end({outcome: 'dropped'});
        if (cut === 'close') connection.end();
        if (cut === 'reset') connection.write(Buffer.alloc(0), () => connection.resetWhenSent());
      },
    );
    // The stream may stay half open, so Node takes a FIN during the handshake for no error.
    wire.on('end', () =>
      setImmediate(() => {
        if (outcome) return;
        end({outcome: 'abandoned'});
        wire.destroy();
      }),
    );
    createServer({
      ...this.#authority.credentials(certificate, this.#namesFor(question)),
      minVersion,
      maxVersion,
      // At any higher level OpenSSL would refuse the old versions and ciphers that a scenario asks for.
      ciphers: `${ciphers ?? DEFAULT_CIPHERS}${hasOlderCipher(ciphers) ? ':@SECLEVEL=0' : ''}`,
      handshakeTimeout,
    })
      .on('keylog', line => site.recordSecret(line))
      .on('tlsClientError', error => end(endingOf(error)))
      .on('secureConnection', socket => {
        end({
          outcome: 'accepted',
          version: socket.getProtocol() ?? undefined,
          cipher: socket.getCipher().name,
        });
        onSecure(
          Object.assign(socket, {resetWhenSent: () => connection.resetWhenSent()}),
          question.serverName,
        );
      })
      .emit('connection', wire);
    return wire;
  }

  /** The address that was called, and every name by which the guest can have found it. */
  #namesFor({server, serverName}: Question<'tls'>): string[] {
    const asked = this.#site.askedNames();
    const names = [server, ...Object.keys(this.#site.options.hosts ?? {}), ...asked, serverName || server];
    return [...new Set(names.map(name => name.replace(/\.$/, '')))];
  }
}

/** Whether the list has a cipher from before TLS 1.3. Node takes a list without one to mean TLS 1.3 alone. */
function hasOlderCipher(ciphers = DEFAULT_CIPHERS): boolean {
  return ciphers.split(':').some(name => !name.startsWith('TLS_'));
}
