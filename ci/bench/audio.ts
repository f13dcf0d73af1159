import {writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {pathToFileURL} from 'node:url';
import {packageRoot} from '../../harness/host/package-root.ts';
import {temporaryFolder} from '../../harness/host/temporary.ts';
import {tone} from '../../harness/index.ts';
import {withPeak} from './processes.ts';
import type {Row} from './row.ts';
import {showSeconds} from './timing.ts';

const [targetSeconds, targetMb] = [5, 300];
const note = {duration: '10m', left: {frequency: 440, level: -6}, right: {frequency: 5000, level: -12}};

// In a process of its own, whose start counts too. It prints the failure, if any.
const analysis = `
  import {readWav} from '${pathToFileURL(join(packageRoot, 'harness/bin/api.js'))}';
  const [recording, matches] = process.argv.slice(1);
  try {
    readWav(recording).check({...${JSON.stringify(note)}, balance: 6, gaps: 0, matches});
  } catch (error) {
    console.log(error.message);
  }`;

export async function run(): Promise<Row[]> {
  const folder = temporaryFolder();
  const written = (name: string, ...what: Parameters<typeof tone>): string => {
    writeFileSync(join(folder, name), tone(...what).toWav());
    return join(folder, name);
  };
  const recording = written('recording.wav', note);
  const converted = written('converted.wav', note, {rate: 44_100});
  const swapped = written('swapped.wav', {...note, left: note.right, right: note.left}, {rate: 44_100});

  const rows: Row[] = [];
  for (const [what, reference, verdict] of [
    ['Every check on ten minutes of sound, with a 48 kHz reference', recording, /^$/],
    ['The same, with a 44.1 kHz reference', converted, /^$/],
    ['The same, failing on swapped channels', swapped, /swapped/],
  ] as const) {
    const words = ['--input-type=module', '-e', analysis, recording, reference];
    const {stdout: message, durationMs, peakMb} = await withPeak(...words);
    const time = durationMs / 1000;
    if (!verdict.test(message)) throw new Error(`${what}: wrong verdict: ${message || 'passed'}`);
    rows.push({
      what,
      efirig: `${showSeconds(time)}, ${Math.round(peakMb)} MB`,

      target: `under ${targetSeconds} s and ${targetMb} MB`,
      met: time < targetSeconds && peakMb < targetMb,
    });
  }
  return rows;
}
