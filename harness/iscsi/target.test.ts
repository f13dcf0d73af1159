// What no firmware's initiator asks of the target in the shipped scenarios.
import {readFileSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {buffer} from 'node:stream/consumers';
import test from 'ava';
import fc from 'fast-check';
import {diskImage, fatDisk} from '../devices/disk.ts';
import {network} from '../net/network.ts';
import {attachPeer, scratch} from '../net/testing/peer.ts';
import {connect} from '../net/testing/tcp-client.ts';
import {encodeKeys, encodePdu, readPdus} from './pdu.ts';
import {iscsiTarget} from './target.ts';

const sector = Buffer.alloc(512, 0xa5);
const login = keys => encodePdu({opcode: 'login', flags: 0x87}, encodeKeys(Object.entries(keys)));
const command = (block, data) =>
  encodePdu(
    {opcode: 'command', flags: 0x80, transferTag: 512, tail: Buffer.from(block.padEnd(32, '0'), 'hex')},
    data,
  );
const [write, read] = [command('2a000000000100000100', sector), command('28000000000100000100')];

async function served(t, options) {
  const lan = network();
  const target = iscsiTarget(lan, options);
  const peer = await attachPeer(t, lan);
  /** Gives all that the target sends on one connection. */
  const exchange = async (...pdus) => {
    const socket = connect(peer, {port: 3260});
    for (const pdu of pdus) socket.write(pdu);
    const answers = [];
    for await (const pdu of readPdus([await buffer(socket.end())])) answers.push(pdu);
    return answers;
  };
  return {target, exchange, logIn: login({TargetName: target.name})};
}

test.serial("a write to a user's image is read back, and never reaches the file", async t => {
  const path = join(scratch(t), 'disk.img');
  writeFileSync(path, Buffer.alloc(2 ** 20));
  const {exchange, logIn} = await served(t, {disk: diskImage(path)});
  const [, written, data] = await exchange(logIn, write, read);
  t.deepEqual([written.status, data.data], [0, sector]);
  t.false(readFileSync(path).includes(0xa5));
});

test.serial('a read-only disk refuses a write as protected', async t => {
  const {exchange, logIn} = await served(t, {disk: fatDisk({size: '2M'}), readOnly: true});
  const [, refusal, data] = await exchange(logIn, write, read);
  // CHECK CONDITION, and after the length the sense key DATA PROTECT.
  t.deepEqual([refusal.status, refusal.data[4]], [2, 7]);
  t.notDeepEqual(data.data, sector);
});

test.serial('a login that cannot work is refused, and no command follows it', async t => {
  const {target, exchange} = await served(t, {disk: fatDisk({size: '2M'})});
  const logins = [
    {TargetName: 'iqn.other'},
    {TargetName: target.name, AuthMethod: 'CHAP'},
    {SessionType: 'Discovery'},
  ];
  for (const keys of logins) t.is((await exchange(login(keys), read)).length, 1);
  t.deepEqual(
    target.logins.map(({outcome}) => outcome),
    ['not-found', 'needs-authentication', 'not-supported'],
  );
  t.deepEqual(target.commands, []);
});

test.serial('no damaged PDU breaks the target', async t => {
  const {exchange, logIn} = await served(t, {disk: fatDisk({size: '2M'})});
  const changes = fc.array(fc.tuple(fc.nat(47), fc.nat(255)), {minLength: 1, maxLength: 4});
  const property = fc.asyncProperty(fc.constantFrom(write, read, logIn), changes, async (sound, list) => {
    const damaged = Buffer.from(sound);
    for (const [at, value] of list) damaged[at] = value;
    t.is((await exchange(logIn, damaged))[0].opcode, 'login-response');
  });
  await fc.assert(property, {seed: 1, numRuns: 150});
  t.is((await exchange(logIn, read))[1].opcode, 'data-in');
});
