// Whole runs of the command line, against an expect script that cold-boots for each case. Both use 2 jobs.
import {rmSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {execa} from 'execa';
import pLimit from 'p-limit';
import {temporaryFolder} from '../../harness/host/temporary.ts';
import type {Architecture} from '../../harness/platform/platform.ts';
import {writeFatImage} from '../../images/disk-image.ts';
import {bareShell} from './bare.ts';
import {efirigScript} from './processes.ts';
import type {Row} from './row.ts';
import {race, seconds, showSeconds} from './timing.ts';

const jobs = 2;
const limit = pLimit(jobs);

/** The median times of a run with an empty cache, and with a warm one. */
async function timeSuite(documents: string[], arch: Architecture = 'x86_64'): Promise<number[]> {
  const cwd = temporaryFolder();
  writeFileSync(
    join(cwd, 'suite.yaml'),
    documents.map((text, index) => `name: case ${index}\n${text}`).join('\n---\n'),
  );
  const flags = ['run', 'suite.yaml', '--arch', arch, '--jobs', String(jobs), '--cache-dir', 'cache'];
  const warm = (): Promise<unknown> => execa(process.execPath, [efirigScript, ...flags], {cwd});
  const empty = (): Promise<unknown> => {
    rmSync(join(cwd, 'cache'), {recursive: true, force: true});
    return warm();
  };
  return race(3, empty, warm);
}

export function row(what: string, ours: number, bare: number, target: number): Row {
  return {
    what,
    efirig: showSeconds(ours),
    baseline: `${showSeconds(bare)}, expect`,
    ratio: `${(bare / ours).toFixed(1)} times faster`,
    target: `at least ${target}`,
    met: bare / ours >= target,
  };
}

const shellCount = 40;

export const bareShellCases = (flags: string[], arch: Architecture): Promise<number> =>
  seconds(() =>
    Promise.all(Array.from({length: shellCount}, () => limit(bareShell, 'ver', 'UEFI v2', flags, arch))),
  );

export const timeShellCases = (arch: Architecture): Promise<number[]> =>
  timeSuite(Array(shellCount).fill('steps: [{shell: ver, expect: UEFI v2}]'), arch);

async function shellCases(): Promise<Row[]> {
  const bare = await bareShellCases([], 'x86_64');
  const [empty = 0, warm = 0] = await timeShellCases('x86_64');
  return [
    row('40 shell scenarios, warm cache', warm, bare, 15),
    row('40 shell scenarios, empty cache', empty, bare, 8),
  ];
}

async function usbCases(): Promise<Row[]> {
  const stick = join(temporaryFolder(), 'stick.img');
  await writeFatImage({}, stick, '.');
  const sets = [['usb-kbd'], ['usb-mouse'], ['usb-storage'], ['usb-kbd', 'usb-storage']];
  const cases = Array.from({length: 20}, (_, index) => sets[index % sets.length] ?? []);
  const flagsOf = (type: string): string[] =>
    type === 'usb-storage'
      ? [
          '-drive',
          `if=none,id=stick,format=raw,readonly=on,file=${stick}`,
          '-device',
          'usb-storage,drive=stick',
        ]
      : ['-device', type];
  const bareCase = (types: string[]): Promise<void> =>
    limit(bareShell, 'ver', 'UEFI v2', ['-device', 'qemu-xhci', ...types.flatMap(flagsOf)]);
  const bare = await seconds(() => Promise.all(cases.map(bareCase)));
  const [empty = 0, warm = 0] = await timeSuite(
    cases.map(
      types => `devices: [${types.map(type => `{type: ${type}}`)}]\nsteps: [{shell: ver, expect: UEFI v2}]`,
    ),
  );
  const what = '20 scenarios through the real BDS with different USB devices';
  return [row(`${what}, warm cache`, warm, bare, 2.5), row(`${what}, empty cache`, empty, bare, 2.5)];
}

export async function run(): Promise<Row[]> {
  return [...(await shellCases()), ...(await usbCases())];
}
