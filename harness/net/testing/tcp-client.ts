// The least TCP that can play a guest: Node's own HTTP client runs over it, as a judge of our responses.
import {request} from 'node:http';
import {Duplex} from 'node:stream';
import {encodeTcp} from '../packets/tcp.ts';

let nextPort = 3000;

export function sendTcp(peer, fields, destination = '192.0.2.1') {
  const draft = {sourcePort: 2999, destinationPort: 80, sequence: 0, window: 0xffff, ...fields};
  const payload = encodeTcp(draft, {source: peer.address, destination});
  return peer.send({ip4: {destination, protocol: 'tcp', payload}});
}

/** It keeps what comes out of order, and repeats what it has sent until that is acknowledged. */
export function connect(peer, {server = '192.0.2.1', port = 80, window = 0xffff, ...syn} = {}) {
  const sourcePort = nextPort++;
  const early = new Map();
  const unacknowledged = [];
  let [sequence, expected] = [1000, undefined];
  const send = fields =>
    sendTcp(
      peer,
      {
        sourcePort,
        destinationPort: port,
        sequence,
        window: socket.window,
        ack: expected !== undefined,
        acknowledgement: expected,
        ...fields,
      },
      server,
    );
  const sendOldest = () => unacknowledged.length > 0 && send(unacknowledged[0].fields);
  const sendReliably = (fields, length, done) => {
    unacknowledged.push({fields: {...fields, sequence}, end: sequence + length, done});
    sequence += length;
    if (unacknowledged.length === 1) sendOldest();
  };
  const timer = setInterval(sendOldest, 100).unref();
  const socket = new Duplex({
    read() {},
    write: (payload, _, done) => sendReliably({payload}, payload.length, done),
    final: done => sendReliably({fin: true}, 1, done),
    destroy(error, done) {
      clearInterval(timer);
      done(error);
    },
  });
  Object.assign(socket, {window, acknowledge: () => send({})});
  const {onFrame} = peer;
  peer.onFrame = frame => {
    const {tcp} = frame;
    if (tcp?.destinationPort !== sourcePort) return onFrame(frame);
    if (frame.defects.length > 0) return;
    if (tcp.rst) return setImmediate(() => socket.destroy(new Error('reset')));
    if (tcp.syn) expected ??= (tcp.sequence + 1) >>> 0;
    const isEmpty = tcp.payload.length === 0 && !tcp.fin;
    if (!isEmpty && socket.window > 0) early.set(tcp.sequence, tcp);
    for (const [start, {payload, fin}] of [...early].sort(([a], [b]) => (a - b) | 0)) {
      const behind = (expected - start) | 0;
      if (behind < 0) break;
      early.delete(start);
      if (behind >= payload.length + Number(fin)) continue;
      expected = (start + payload.length + Number(fin)) >>> 0;
      socket.push(fin ? null : payload.subarray(behind));
    }
    if (!isEmpty || tcp.syn) send({});
    if (tcp.acknowledgement >= unacknowledged[0]?.end) {
      const {done} = unacknowledged.shift();
      sendOldest();
      done?.();
    }
  };
  sendReliably({syn: true, mss: 1460, ...syn}, 1);
  return socket;
}

/** `error` is set if the response did not end as its headers said. */
export function get(peer, path, {tcp, socket = connect(peer, tcp), ...options} = {}) {
  return new Promise((resolve, reject) => {
    request({path, createConnection: () => socket, ...options}, response => {
      const chunks = [];
      const {statusCode: status, headers} = response;
      const end = error => resolve({status, headers, body: Buffer.concat(chunks), error});
      response
        .on('data', chunk => chunks.push(chunk))
        .on('end', end)
        .on('error', end);
    })
      .on('error', reject)
      .end();
  });
}
