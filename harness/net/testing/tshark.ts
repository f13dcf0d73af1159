import {execa} from 'execa';

/** A row for each frame of a capture, with the given fields as Wireshark reads them. `all` joins a field's values by commas. */
export async function tshark(path, fields, occurrence = 'first') {
  const checks = ['ip', 'udp', 'tcp'].flatMap(protocol => ['-o', `${protocol}.check_checksum:TRUE`]);
  const columns = fields.flatMap(field => ['-e', field]);
  const {stdout} = await execa('tshark', [
    '-n',
    '-r',
    path,
    ...checks,
    '-T',
    'fields',
    '-E',
    `occurrence=${occurrence[0]}`,
    ...columns,
  ]);
  return stdout
    .split('\n')
    .map(line => Object.fromEntries(line.split('\t').map((value, index) => [fields[index], value])));
}

export const statuses = ['ip', 'udp', 'tcp', 'icmp', 'icmpv6'].map(protocol => `${protocol}.checksum.status`);
export const [bad, good] = ['0', '1'];
