import assert from 'node:assert/strict';
import {randomBytes} from 'node:crypto';
import {writeFile} from 'node:fs/promises';
import {join} from 'node:path';
import {temporaryFolder} from '../../harness/host/temporary.ts';
import {boot, network, virtioNet} from '../../harness/index.ts';
import {findIpxe} from '../../harness/platform/ipxe-files.ts';
import {defaultPlatform} from '../../harness/platform/platforms.ts';
import type {Row} from './row.ts';
import {race, showSeconds} from './timing.ts';

const size = 16 * 2 ** 20;
const rounds = 5;
// Each download begins at a key and ends with a line, so that the console's speed does not count.
const script = (urls: string[]): string =>
  [
    '#!ipxe',
    'ifconf -c dhcp net1',
    'ifconf -c ipv6 net0',
    ':again',
    ...urls.flatMap(url => ['prompt Next?', `imgfetch -n big ${url}`, 'imgstat big', 'imgfree big']),
    'goto again',
    '',
  ].join('\n');

/** One iPXE has a NIC on each network, so that both servers have the same client. */
export async function run(): Promise<Row[]> {
  const ipxe = await findIpxe(undefined, defaultPlatform);
  assert(ipxe, 'The network benchmark needs ipxe.efi; install the ipxe package');
  const folder = temporaryFolder();
  await writeFile(join(folder, 'big'), randomBytes(size));
  const urls = [
    'tftp://192.0.2.1/big',
    'tftp://10.0.2.2/big',
    'http://192.0.2.1/big',
    'http://[2001:db8::1]/big',
  ];
  const lan = network({
    ipv6: true,
    bootFile: 'ipxe.efi',
    ipxeBootFile: 'boot.ipxe',
    files: {'ipxe.efi': {from: ipxe}, 'boot.ipxe': script(urls), big: {from: join(folder, 'big')}},
  });
  const vm = await boot({
    to: 'power-on',
    // With a capture, as in a scenario.
    artifactsDir: join(folder, 'artifacts'),
    devices: [virtioNet({network: lan, bootIndex: 0})],
    qemuArgs: [
      ...['-netdev', `user,id=builtin,restrict=on,ipv6=off,tftp=${folder.replaceAll(',', ',,')}`],
      ...['-device', 'virtio-net-pci,netdev=builtin,romfile=,mac=52:54:00:00:00:02'],
    ],
  });
  try {
    const timeout = '5m';
    await vm.serial.expect('Next?', {timeout});
    const download = async (): Promise<void> => {
      await vm.serial.send(' ');
      await vm.serial.expect(`${size} bytes`, {timeout, without: 'Could not'});
      await vm.serial.expect('Next?');
    };
    const [tftp = 0, builtIn = 0, http = 0, http6 = 0] = await race(rounds, ...urls.map(() => download));
    const row = (protocol: string, ours: number): Omit<Row, 'target' | 'met'> => ({
      what: `iPXE downloading 16 MB by ${protocol}, against QEMU's built-in TFTP server`,
      efirig: showSeconds(ours),
      baseline: showSeconds(builtIn),
      ratio: `${(ours / builtIn).toFixed(2)} times as long`,
    });
    return [
      {...row('TFTP', tftp), target: 'at most 1.25 times', met: tftp <= 1.25 * builtIn},
      {...row('HTTP', http), target: 'none', met: true},
      {
        what: 'iPXE downloading 16 MB by HTTP over IPv6, against IPv4',
        efirig: showSeconds(http6),
        baseline: showSeconds(http),
        ratio: `${(http6 / http).toFixed(2)} times as long`,
        target: 'at most 1.2 times',
        met: http6 <= 1.2 * http,
      },
    ];
  } finally {
    await vm.stop();
  }
}
