// Node's HTTP server, fed with the lab's own TCP connections. It never listens on a socket of the host.
import {createServer, type IncomingMessage, type Server, type ServerResponse} from 'node:http';
import {type Duplex, pipeline, Readable} from 'node:stream';
import {createGzip} from 'node:zlib';
import {type Answer, bytesOf} from '../answers.ts';
import type {Question} from '../request.ts';
import type {TcpConnection} from '../tcp/connection.ts';
import {nameOf, planResponse, type Response} from './http-response.ts';
import type {OpenFile} from './served-files.ts';
import type {Site} from './site.ts';

export const httpPorts = [80, 8080];

const readSize = 64 * 1024;
const mostPipelined = 64;

/** A TCP connection, or TLS on one. */
type Connection = Duplex & Pick<TcpConnection, 'resetWhenSent'>;
type Security = Pick<Question<'http'>, 'secure' | 'serverName'>;

interface Client {
  connection: Connection;
  security: Security;
  number: number;
  server: string;
  unanswered: number;
}

function* read(file: OpenFile, {start, end}: Response): Generator<Buffer> {
  for (let at = start; at < end; at += readSize) yield file.read(at, Math.min(readSize, end - at));
}

function writeHead(
  response: ServerResponse,
  {status, headers, start, end}: Response,
  answer: Answer<'http'>,
): void {
  response.sendDate = false;
  response.statusCode = status;
  const isCoded = answer.gzip && end > start;
  const hasLength = !answer.chunked && !isCoded && status !== 204 && status !== 304;
  const all = {
    ...headers,
    ...(hasLength && {'Content-Length': end - start}),
    ...(isCoded && {'Content-Encoding': 'gzip'}),
    ...(answer.keepAlive === false && {Connection: 'close'}),
  };
  for (const [name, value] of [...Object.entries(all), ...Object.entries(answer.headers ?? {})]) {
    if (value === null) response.removeHeader(name);
    else response.setHeader(name, value);
  }
  response.flushHeaders();
}

/** Whether the whole body was written. It stops when the connection does, or at `cutAfter`. */
async function writeBody(
  response: ServerResponse,
  body: Iterable<Buffer> | AsyncIterable<Buffer>,
  {chunked, cutAfter = Number.POSITIVE_INFINITY}: Answer<'http'>,
): Promise<boolean> {
  const chunkSize = typeof chunked === 'number' ? chunked : readSize;
  let left = cutAfter;
  for await (const bytes of body) {
    for (let at = 0; at < bytes.length; at += chunkSize) {
      if (left === 0 || response.destroyed) return false;
      const piece = bytes.subarray(at, at + chunkSize);
      const sent = piece.subarray(0, left);
      left -= sent.length;
      await new Promise<void>(resolve => {
        const done = (): void => {
          response.off('close', done);
          resolve();
        };
        response.on('close', done).write(sent, done);
      });
      if (sent.length < piece.length) return false;
    }
  }
  return true;
}

function cut(connection: Connection, how: Answer<'http'>['cut'] = 'close'): void {
  if (how === 'close') connection.end();
  if (how === 'reset') connection.write(Buffer.alloc(0), () => connection.resetWhenSent());
}

export class HttpServer {
  readonly #site: Site;
  readonly #clients = new WeakMap<Duplex, Client>();
  #server: Server | undefined;
  #accepted = 0;

  constructor(site: Site) {
    this.#site = site;
  }

  accept(
    connection: Connection,
    server: string,
    security: Security = {secure: false, serverName: undefined},
  ): void {
    this.#clients.set(connection, {connection, server, security, number: ++this.#accepted, unanswered: 0});
    this.#server ??= this.#create();
    this.#server.emit('connection', connection);
  }

  #create(): Server {
    // No time-outs: a guest may be slow, or in a debugger.
    const options = {keepAliveTimeout: 0, requestTimeout: 0, headersTimeout: 0, requireHostHeader: false};
    const server = createServer(options, (request, response) => this.#queue(request, response));
    // Node's own handler resets the connection, and the response would be lost with it.
    server.on('clientError', (_error, socket: Duplex) => {
      const isIdle = this.#clients.get(socket)?.unanswered === 0;
      if (socket.writable && isIdle) socket.end('HTTP/1.1 400 Bad Request\r\nConnection: close\r\n\r\n');
      else if (socket.writable) socket.destroy();
    });
    // A client that has sent its FIN still gets its response.
    return Object.assign(server, {httpAllowHalfOpen: true});
  }

  #queue(request: IncomingMessage, response: ServerResponse): void {
    const client = this.#clients.get(request.socket) as Client;
    request.resume();
    const serve = (): void => {
      this.#serve(client, request, response).catch(() => client.connection.destroy());
    };
    response.once('finish', () => client.unanswered--);
    if (++client.unanswered > mostPipelined) client.connection.destroy();
    else if (response.socket) serve();
    // A pipelined request opens no file before its turn.
    else response.once('socket', () => process.nextTick(serve));
  }

  async #serve(
    {connection, number, server, security}: Client,
    request: IncomingMessage,
    response: ServerResponse,
  ): Promise<void> {
    const site = this.#site;
    if (!connection.writable) return;
    const question: Question<'http'> = {
      protocol: 'http',
      nic: site.nic,
      server,
      method: request.method ?? '',
      path: request.url ?? '',
      headers: Object.fromEntries(Object.entries(request.headers).map(([name, value]) => [name, `${value}`])),
      connection: number,
      ...security,
    };
    let answer = site.answer('http', question);
    if (answer.drop || answer.raw !== undefined) {
      site.record({...question, status: undefined});
      if (answer.raw !== undefined) connection.write(bytesOf(answer.raw));
      cut(connection, answer.cut ?? (answer.drop ? 'stall' : 'close'));
      return;
    }
    let file: OpenFile | undefined;
    try {
      file = site.files.openFor(nameOf(question.path), answer);
    } catch {
      answer = {status: 500};
    }
    try {
      const plan = planResponse(question, answer, file);
      site.record({...question, status: plan.status});
      writeHead(response, plan, answer);
      const plain =
        file && question.method !== 'HEAD' && plan.end > plan.start ? read(file, plan) : undefined;
      const body =
        plain && answer.gzip
          ? pipeline(Readable.from(plain, {objectMode: false}), createGzip(), () => {})
          : plain;
      if (await writeBody(response, body ?? [], answer)) response.end();
      else if (connection.writable) cut(connection, answer.cut);
      plain?.return(undefined);
    } finally {
      file?.close();
    }
  }
}
