import {writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {execa} from 'execa';
import {temporaryFolder} from '../../harness/host/temporary.ts';
import {asCapture, fromGuest, guestMac, toGuest} from '../../harness/oracle/capture/testing/traffic.ts';
import {efirigScript, withPeak} from './processes.ts';
import type {Row} from './row.ts';
import {race, showSeconds} from './timing.ts';

/** Pings with their replies, and TFTP-sized datagrams with their acknowledgements. */
function captureOf(count: number): string {
  const round = (sequence: number): Buffer[] => [
    toGuest({icmp: {sequence, payload: Buffer.alloc(56)}}),
    fromGuest({icmp: {type: 'echo-reply', sequence, payload: Buffer.alloc(56)}}),
    toGuest({udp: {destinationPort: 2000, payload: Buffer.alloc(516)}}),
    fromGuest({udp: {destinationPort: 2001, payload: Buffer.alloc(4)}}),
  ];
  const some = Array.from({length: 5000}, (_, sequence) => round(sequence)).flat();
  const path = join(temporaryFolder(), 'traffic.pcap');
  const frames = Array.from({length: count - 1}, (_, index) => some[index % some.length] as Buffer);
  writeFileSync(path, asCapture([toGuest({arp: {operation: 'reply'}}), ...frames]));
  return path;
}

export async function run(): Promise<Row[]> {
  const [usual, large] = [captureOf(100_000), captureOf(1_000_000)];
  let peakMb = 0;
  const check = (path: string) => async (): Promise<void> => {
    const words = ['oracle', 'check', path, '--mac', guestMac, '--ip', '192.0.2.100/24'];
    peakMb = Math.max(peakMb, (await withPeak(efirigScript, ...words)).peakMb);
  };
  const [tenth = 0, ours = 0, tshark = 0] = await race(1, check(usual), check(large), () =>
    execa('tshark', ['-n', '-r', large], {stdio: 'ignore'}),
  );
  const time = {efirig: showSeconds(ours)};
  return [
    {
      what: 'Checking a million frames',
      ...time,
      baseline: `${showSeconds(tshark)}, tshark -n -r`,
      ratio: `${(tshark / ours).toFixed(1)} times faster`,
      target: 'over 1',
      met: ours < tshark,
    },
    {
      what: 'The same, against a tenth of them',
      ...time,
      baseline: showSeconds(tenth),
      ratio: `${(ours / tenth).toFixed(1)} times as long`,
      target: 'at most 10',
      met: ours / tenth <= 10,
    },
    {
      what: 'The same, peak memory',
      efirig: `${Math.round(peakMb)} MB`,

      target: 'under 200 MB',
      met: peakMb < 200,
    },
  ];
}
