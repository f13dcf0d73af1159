import {readdirSync, readFileSync, utimesSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {folder} from '../../vm/testing/machines.ts';
import {CheckpointStore} from './store.ts';

const key = (digit: string) => digit.repeat(64);
const checkpoint = {
  state: Buffer.alloc(400_000, 1),
  ram: Buffer.of(2),
  mailbox: Buffer.of(3),
  serial: Buffer.from('Shell> '),
  debug: Buffer.alloc(0),
  translated: Buffer.from('blocks'),
};

test('an entry that is cut short, damaged or under another name is absent', async t => {
  const dir = folder(t);
  const store = new CheckpointStore(dir);
  await store.write(key('a'), checkpoint);
  t.deepEqual(await store.read(key('a')), checkpoint);
  const path = join(dir, `${key('a')}.checkpoint`);
  const whole = readFileSync(path);
  for (const bytes of [whole.subarray(0, 5), whole.subarray(0, -1), Buffer.from(whole).fill(2, 9000, 9001)]) {
    writeFileSync(path, bytes);
    t.is(await store.read(key('a')), undefined);
  }
  writeFileSync(join(dir, `${key('b')}.checkpoint`), whole);
  t.is(await store.read(key('b')), undefined);
});

test("beyond the limit the least recently used go, and none of the user's files", async t => {
  const dir = folder(t);
  writeFileSync(join(dir, 'mine.checkpoint'), Buffer.alloc(2 ** 21));
  process.env.EFIRIG_CACHE_SIZE = '1M';
  const store = new CheckpointStore(dir);
  for (const [age, digit] of ['a', 'b'].entries()) {
    await store.write(key(digit), checkpoint);
    utimesSync(join(dir, `${key(digit)}.checkpoint`), 1000 + age, 1000 + age);
  }
  await store.read(key('a'));
  await store.write(key('c'), checkpoint);
  t.deepEqual(
    readdirSync(dir).map(name => name[0]),
    ['a', 'c', 'm'],
  );
});
