import {isIPv4} from 'node:net';
import type {CommandModule} from 'yargs';
import {printable} from '../../reports/printable.ts';
import {InputError} from '../base/errors.ts';
import {checkCapture} from '../oracle/capture/check-capture.ts';
import {formatFinding} from '../oracle/finding.ts';
import type {Knowledge} from '../oracle/routing.ts';

interface CheckArguments {
  capture: string;
  mac: string;
  ip: string | undefined;
  gateway: string | undefined;
  'mid-session': boolean;
}

const text = {type: 'string', requiresArg: true} as const;
// So that the findings of a long capture need not wait in memory.
const mostShown = 10_000;

export const oracleCheckCommand: CommandModule<object, CheckArguments> = {
  command: 'check <capture>',
  describe: "Check one host's ARP, IPv4 and IPv6 traffic in a pcap or pcapng file",
  builder: yargs =>
    yargs.positional('capture', {type: 'string', demandOption: true}).options({
      mac: {...text, demandOption: true, describe: 'The address of the host under test'},
      ip: {
        ...text,
        describe: 'Its IPv4 address and prefix length, such as 192.0.2.9/24',
        defaultDescription: 'from DHCP',
      },
      gateway: {...text, describe: 'Its default IPv4 gateway', defaultDescription: 'from DHCP'},
      'mid-session': {
        type: 'boolean',
        default: false,
        describe: 'The capture began after the host had started to talk',
      },
    }),
  async handler(argv): Promise<void> {
    let count = 0;
    const options = {mac: readMac(argv.mac), ...readAddresses(argv), isMidSession: argv['mid-session']};
    const {frames, fromGuest, warnings, quirks} = await checkCapture(argv.capture, options, finding => {
      if (++count <= mostShown) process.stdout.write(`${formatFinding(finding)}\n`);
    });
    for (const each of quirks) process.stdout.write(`quirk ${each.quirk?.name}: ${formatFinding(each)}\n`);
    for (const warning of warnings) process.stderr.write(`efirig: warning: ${printable(warning)}\n`);
    const shown = count > mostShown ? `, of which the first ${mostShown} are shown` : '';
    process.stdout.write(
      `${frames} frames, ${fromGuest} from ${options.mac}: ${count || 'no'} finding${count === 1 ? '' : 's'}${shown}\n`,
    );
    if (count > 0) process.exitCode = 1;
  },
};

/** With colons, hyphens, Cisco's dots, or nothing between the digits. */
function readMac(given: string): string {
  const digits = String(given).replace(/[:.-]/g, '').toLowerCase();
  if (!/^[\da-f]{12}$/.test(digits))
    throw new InputError(`--mac takes one address such as 52:54:00:12:34:56, not "${given}"`);
  return digits.replace(/..(?!$)/g, '$&:');
}

function readAddresses({ip, gateway}: CheckArguments): Knowledge {
  if (gateway !== undefined && !isIPv4(String(gateway)))
    throw new InputError(`--gateway takes one address such as 192.0.2.1, not "${gateway}"`);
  if (ip === undefined) return {gateway};
  const [, address = '', prefix] = /^(.*)\/(\d\d?)$/.exec(ip) ?? [];
  if (!isIPv4(address) || Number(prefix) > 32)
    throw new InputError(
      `--ip takes one IPv4 address with its prefix length, such as 192.0.2.9/24, not "${ip}"`,
    );
  const mask = Buffer.alloc(4);
  mask.writeUInt32BE(2 ** 32 - 2 ** (32 - Number(prefix)));
  return {lease: {address, mask: mask.join('.')}, gateway};
}
