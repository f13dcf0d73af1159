// Runs efirig and Node as processes of their own, whose start counts too.
import {join} from 'node:path';
import {execa} from 'execa';
import {packageRoot} from '../../harness/host/package-root.ts';

export const efirigScript = join(packageRoot, 'harness/bin/efirig.js');

const report = 'data:text/javascript,process.on("exit",()=>console.error(process.resourceUsage().maxRSS))';

/** Runs Node with these arguments. Its forks, such as efirig's workers, report too, and the peaks are added up. */
export async function withPeak(
  ...words: string[]
): Promise<{stdout: string; durationMs: number; peakMb: number}> {
  // Through a shell, since a child of this process would start with our own peak.
  const node = [process.execPath, '--import', report, ...words];
  const {stdout, stderr, durationMs} = await execa('sh', ['-c', '"$@"; exit $?', 'sh', ...node]);
  const peaks = stderr.match(/^\d+$/gm) ?? [];
  return {stdout, durationMs, peakMb: peaks.reduce((sum, kilobytes) => sum + Number(kilobytes), 0) / 1024};
}
