// The shell scenarios of suites.ts, on the system's AAVMF. That waits for a key in each boot, unless QEMU is told otherwise.
import type {Row} from './row.ts';
import {bareShellCases, row, timeShellCases} from './suites.ts';

export async function run(): Promise<Row[]> {
  const waiting = await bareShellCases([], 'aarch64');
  const notWaiting = await bareShellCases(['-boot', 'menu=on,splash-time=0'], 'aarch64');
  const [, warm = 0] = await timeShellCases('aarch64');
  const what = '40 shell scenarios on AArch64, warm cache';
  return [
    row(what, warm, waiting, 15),
    row(`${what}, against boots that wait for no key`, warm, notWaiting, 15),
  ];
}
