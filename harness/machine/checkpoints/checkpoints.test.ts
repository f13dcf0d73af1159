import {readdirSync, statSync, truncateSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {module, project} from '../../cli/testing/project.ts';

const starts = ({results}) => results.map(({machines}) => machines[0].start);

test.serial('two runs share a cache, a damaged entry is made again, and --cold uses none', async t => {
  const bare = 'name: bare\nsteps: [{shell: ver, expect: UEFI}]';
  const stick = 'name: stick\ndevices: [{type: usb-storage, label: A}]\nsteps: [expectVolume: A]';
  const {dir, efirig, results} = project(t, {'a.yaml': `${bare}\n---\n${stick}`});
  const run = async (out: string, ...flags: string[]) => {
    const {exitCode, stdout} = await efirig('run', 'a.yaml', '--cache-dir', 'cache', '--out', out, ...flags);
    t.is(exitCode, 0, stdout);
    return starts(results(out));
  };
  const entries = () => readdirSync(join(dir, 'cache')).map(name => join(dir, 'cache', name));
  const expected = ['late-checkpoint', 'early-checkpoint'];
  t.deepEqual(await Promise.all([run('one'), run('two')]), [expected, expected]);
  t.is(entries().length, 2);

  const inodes = () => entries().map(path => statSync(path).ino);
  const before = inodes();
  await run('warm');
  t.deepEqual(inodes(), before);

  for (const path of entries()) truncateSync(path, 1_000_000);
  t.deepEqual(await run('damaged'), expected);
  t.true(entries().every(path => statSync(path).size > 1_000_000));
  t.deepEqual(await run('cold', '--cold'), ['cold', 'cold']);
});

test.serial('no disk write, variable or ARP entry leaks from one scenario into the next', async t => {
  const source = module(`import {fatDisk, network, virtioBlk, virtioNet} from 'efirig';
const disk = fatDisk({label: 'SHARED'});
const variable = async vm => {
  assert.doesNotMatch(await vm.shell.run('set'), /leak/);
  await vm.shell.run('set leak yes');
};
scenario('late', {variants: {turn: [1, 2]}}, async rig => variable(await rig.boot()));
scenario('early', {variants: {turn: [1, 2]}}, async rig => {
  const lan = network();
  const vm = await rig.boot({devices: [virtioBlk({disk}), virtioNet({network: lan})]});
  await variable(vm);
  assert.doesNotMatch(await vm.shell.run('ls fs0:', {status: 'any'}), /leak/);
  await vm.shell.run('echo x > fs0:\\\\leak.txt');
  await vm.shell.run('ifconfig -s eth0 static 192.0.2.9 255.255.255.0 192.0.2.1');
  await vm.shell.run('ping -n 1 192.0.2.1');
  assert.ok(lan.frames.some(({arp}) => arp?.senderIp === '192.0.2.9' && arp.targetIp === '192.0.2.1'));
});`);
  const {efirig, results} = project(t, {'a.ts': source});
  const {exitCode, stdout} = await efirig('run', 'a.ts', '--jobs', '1');
  t.is(exitCode, 0, stdout);
  t.deepEqual(starts(results()), [
    'late-checkpoint',
    'late-checkpoint',
    'early-checkpoint',
    'early-checkpoint',
  ]);
});
