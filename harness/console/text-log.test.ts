import test from 'ava';
import {StepLog} from '../host/steps.ts';
import {PortLog} from './text-log.ts';
import {Transcript} from './transcript.ts';
import {Typing} from './typing.ts';

function port() {
  const transcript = new Transcript();
  const steps = new StepLog();
  const log = new PortLog(transcript, new Typing(transcript), 'the port', (title, action, options) =>
    steps.run(title, action, options),
  );
  return {log, print: (text: string | Buffer) => transcript.push(Buffer.from(text))};
}

test('text matches when a character and an escape sequence are split between reads', async t => {
  const {log, print} = port();
  const matched = log.expect('größe');
  for (const byte of Buffer.from('gr\x1b[1möße')) print(Buffer.of(byte));
  t.is((await matched)[0], 'größe');
});

test('an expression does not match half a number', async t => {
  const {log, print} = port();
  const matched = log.expect(/size (\d+)/);
  print('size 12');
  print('34\r\n');
  t.is((await matched)[1], '1234');
});

test('a match is consumed, and a time-out says so', async t => {
  const {log, print} = port();
  print('ready\n');
  await log.expect('ready');
  await t.throwsAsync(log.expect('ready', {timeout: 1}), {
    message: /an earlier step had already read past it/,
  });
});

test('"without" counts only what comes before the marker', async t => {
  const {log, print} = port();
  print('one\nwarning: low\ntwo\n');
  await log.expect('one', {without: 'warning'});
  await t.throwsAsync(log.expect('two', {without: 'warning'}), {
    message: /appeared before "two".*\n {2}one\n {2}warning: low$/,
  });
});
