import test from 'ava';
import {SharedUart} from './shared-uart.ts';

const marked = text => [...text].map(character => `\x10${character}`).join('');

/** What each side has got, when the line's bytes come in pieces of this size. */
function parted(line, size, uart = undefined) {
  const got = {console: '', log: ''};
  const reader = new SharedUart(
    bytes => (got.console += bytes.toString('latin1')),
    bytes => (got.log += bytes.toString('latin1')),
  );
  const bytes = Buffer.from(line, 'latin1');
  for (let at = 0; at < bytes.length; at += size) reader.push(bytes.subarray(at, at + size));
  uart?.(reader);
  return got;
}

test('a log line in the middle of a prompt goes to the log, however the reads are cut', t => {
  const line = `${marked('\x1b[0mShe')}Loading driver\r\n${marked('ll> \x10\x17')}done`;
  for (const size of [1, 2, 3, 100])
    t.deepEqual(parted(line, size), {console: '\x1b[0mShell> \x10\x17', log: 'Loading driver\r\ndone'});
});

test('all is the console after boot services, or once a terminal starts with no probe, until a reset', t => {
  t.deepEqual(parted('log\x17Linux\x10x', 1), {console: 'Linux\x10x', log: 'log'});
  const afterReset = uart => {
    uart.reset();
    uart.push(Buffer.from(' again'));
  };
  t.deepEqual(parted('log\x1b[2JShell> ', 4, afterReset), {console: '\x1b[2JShell> ', log: 'log again'});
});
