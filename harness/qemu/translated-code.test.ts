import {writeFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {scratch} from '../../images/testing/workbench.ts';
import {readTranslationLog, unpackBlocks} from './translated-code.ts';

test('blocks are read from a log with or without a disassembler, and up to a triple fault', async t => {
  const path = join(scratch(t), 'log');
  const entries = [
    '0x00001000:  48 b8 02 00 00 00 00 00  movabsq  $0x2, %rax\n0x00001008:  00 80\n0x0000100a:  00 00                    addb     %al, (%rax)',
    '0x00002000:  \nOBJD-T: 554889e5\nOBJD-T: c3',
    '0xffffffff81000000:  90                       nop',
    '0x00003000:  0f 0b                    ud2\n\nTriple fault',
  ];
  writeFileSync(
    path,
    `CPU Reset (CPU 0)\n${entries.map(entry => `----------------\nIN: \n${entry}\n\n`).join('')}`,
  );
  t.deepEqual(
    unpackBlocks(await readTranslationLog(path)).map(({address, code}) => [address, code.toString('hex')]),
    [
      [0x1000, '48b802000000000000800000'],
      [0x2000, '554889e5c3'],
      [0x3000, '0f'],
    ],
  );
});
