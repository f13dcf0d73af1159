import test from 'ava';
import {x86} from '../platform/x86.ts';
import {doubtsAbout} from './extra-arguments.ts';

test('a way out of the lab and a second debug console are doubtful', t => {
  const doubtful = ['-nic user,model=e1000', '-netdev tap,id=a', '-global isa-debugcon.iobase=0x402'];
  const sound = ['-netdev user,id=a,restrict=on', '-nic none', '-netdev hubport,id=user,hubid=0'];
  t.deepEqual(
    [...doubtful, ...sound].filter(text => doubtsAbout(text.split(' '), x86.argumentRules).length > 0),
    doubtful,
  );
});
