import {writeFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {execa} from 'execa';
import {folder} from '../vm/testing/machines.ts';
import {processor} from './x86-stack.ts';

const {callAtEnd, longestCall} = processor;
const withAssembler = process.platform === 'linux' && process.arch === 'x64' ? test : test.skip;

withAssembler('every form of call is told from other instructions (needs binutils for x86-64)', async t => {
  const operands = ['%rax', '%r12', '(%rbx)', '(%rsp)', '8(%rbp)', '8(%r12)', '0x100(%rax)', '0x100(%rsp)'];
  operands.push('0x100(%rip)', '(%rax,%rcx,8)', '0x100(,%rcx,8)');
  const calls = [...operands.map(operand => `call *${operand}`), 'call .+0x105', 'call .-0x2f00'];
  const others = [
    ...operands.flatMap(operand => [`jmp *${operand}`, `pushq ${operand}`]),
    'jmp .+0x1000',
    'ret',
  ];
  const [text, object] = ['a.s', 'a.o'].map(name => join(folder(t), name));
  writeFileSync(text, `${[...calls, ...others].join('\n')}\n`);
  await execa('as', [text, '-o', object]);
  const {stdout} = await execa('objdump', ['-d', '--insn-width=16', object]);
  const found = [...stdout.matchAll(/:\t((?:\w\w )+)/g)].map(([, digits]) => {
    const code = Buffer.from('90'.repeat(longestCall) + digits.replaceAll(' ', ''), 'hex');
    return callAtEnd(code.subarray(-longestCall));
  });
  t.deepEqual(found, [
    ...operands.map(() => ({})),
    {distance: 0x100},
    {distance: -0x2f05},
    ...others.map(() => undefined),
  ]);
});
