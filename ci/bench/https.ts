import {randomBytes} from 'node:crypto';
import {join} from 'node:path';
import {temporaryFolder} from '../../harness/host/temporary.ts';
import {boot, network, probeImage, virtioNet} from '../../harness/index.ts';
import type {Row} from './row.ts';
import {showSeconds} from './timing.ts';

const size = 16 * 2 ** 20;

/** The lab runs in this process and QEMU in another, so this one's CPU time is the lab's. */
export async function run(): Promise<Row[]> {
  const loader = Buffer.concat([probeImage(), randomBytes(size)], size);
  const lan = network({https: true, files: {'loader.efi': loader}});
  const device = virtioNet({network: lan});
  const vm = await boot({
    to: 'power-on',
    policy: 'fast-boot',
    // With a capture, as in a scenario.
    artifactsDir: join(temporaryFolder(), 'artifacts'),
    devices: [device],
    nvram: {boot: [{device, uri: 'https://192.0.2.1/loader.efi'}]},
  });
  try {
    const timeout = '5m';
    await lan.expectRequest({protocol: 'http', method: 'GET', secure: true}, {timeout});
    const [start, cpuAtStart] = [performance.now(), process.cpuUsage()];
    await vm.serial.expect('BdsDxe: starting Boot1000', {timeout, without: 'failed to load Boot1000'});
    const {user, system} = process.cpuUsage(cpuAtStart);
    const [lab, download] = [(user + system) / 1e6, (performance.now() - start) / 1000];
    return [
      {
        what: "The lab's CPU time while edk2 downloads 16 MB by HTTPS, against the download's time",
        efirig: showSeconds(lab),
        baseline: showSeconds(download),
        ratio: `${Math.round((100 * lab) / download)}%`,
        target: 'under a third',
        met: lab < download / 3,
      },
    ];
  } finally {
    await vm.stop();
  }
}
