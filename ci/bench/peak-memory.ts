import {execa} from 'execa';

const report = 'data:text/javascript,process.on("exit",()=>console.error(process.resourceUsage().maxRSS))';

/** Runs Node with these arguments. Its forks, such as efirig's workers, report too, and the peaks are added up. */
export async function withPeak(...words: string[]): Promise<{stdout: string; peakMb: number}> {
  // Through a shell, since a child of this process would start with our own peak.
  const node = [process.execPath, '--import', report, ...words];
  const {stdout, stderr} = await execa('sh', ['-c', '"$@"; exit $?', 'sh', ...node]);
  const peaks = stderr.match(/^\d+$/gm) ?? [];
  return {stdout, peakMb: peaks.reduce((sum, kilobytes) => sum + Number(kilobytes), 0) / 1024};
}
