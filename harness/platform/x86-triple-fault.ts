// Tells a triple fault from a write to a reset port. QEMU reports both as a reset by the guest.

import {open} from 'node:fs/promises';
import {monitorOf} from '../qemu/monitor.ts';
import type {Qmp} from '../qemu/qmp.ts';

export const resetLogItems = ['cpu_reset'];

/** More than QEMU logs between a triple fault and its pause. */
const tailSize = 4096;

async function endsWithTripleFault(logPath: string): Promise<boolean | undefined> {
  const file = await open(logPath).catch(() => undefined);
  try {
    const stats = await file?.stat();
    if (!file || !stats?.isFile()) return undefined;
    const {buffer} = await file.read(Buffer.alloc(tailSize), 0, tailSize, Math.max(0, stats.size - tailSize));
    return buffer.lastIndexOf('Triple fault') > buffer.lastIndexOf('CPU Reset');
  } finally {
    await file?.close();
  }
}

// SDM vol. 2, OUT: the forms that take the port from DX have one byte, and those that name it have two.
const outToDx = [0xee, 0xef];
const outToNamedPort = [0xe6, 0xe7];

/** A hardware accelerator stops at the instruction that wrote to the port, or just after it. */
async function isAtPortWrite(qmp: Qmp): Promise<boolean> {
  const monitor = monitorOf(qmp);
  const registers = await monitor('info registers');
  const [, offset] = /\b[ER]IP=(\w+)/.exec(registers) ?? [];
  const [, base] = /^CS =\w+ (\w+)/m.exec(registers) ?? [];
  const address = BigInt(`0x${offset ?? 0}`) + BigInt(`0x${base ?? 0}`);
  const dump = await monitor(`x /3xb 0x${BigInt.asUintN(64, address - 2n).toString(16)}`);
  const [twoBefore = 0, before = 0, next = 0] = (dump.match(/ 0x\w\w\b/g) ?? []).map(Number);
  return (
    [before, next].some(byte => outToDx.includes(byte)) ||
    [twoBefore, next].some(byte => outToNamedPort.includes(byte))
  );
}

/** For a machine that is held at a reset by the guest. */
export async function hasTripleFaulted(qmp: Qmp, accelerator: string, logPath: string): Promise<boolean> {
  const logged = accelerator === 'tcg' ? await endsWithTripleFault(logPath) : undefined;
  return logged ?? !(await isAtPortWrite(qmp));
}
