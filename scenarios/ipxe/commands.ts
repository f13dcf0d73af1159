// biome-ignore-all lint/suspicious/noTemplateCurlyInString: iPXE expands them
import assert from 'node:assert/strict';
import {scenario} from 'efirig';
import {guest, lab, startIpxe, tags} from './start.ts';

scenario('commands and scripts run, DHCP and TFTP chain-load, and reboot resets', {tags}, async rig => {
  const files = {
    'menu/first.ipxe': '#!ipxe\necho first\nchain second.ipxe\necho back\n',
    'menu/second.ipxe': '#!ipxe\necho second at ${ip}\n',
  };
  const {vm, lan} = await startIpxe(rig, {files});
  const {ipxe} = vm;
  const long = 'wraps'.repeat(40);
  assert.equal(await ipxe.run(`echo ${long} # a comment`), long);
  assert.equal(await ipxe.run('iseq 1 2', {status: 'failure'}), '');
  const loop = 'set n:int8 0\n:again\ninc n\necho round ${n}\niseq ${n} 2 || goto again\n';
  assert.equal(await ipxe.script(loop), 'round 1\nround 2');
  assert.match(await ipxe.script('echo one\niseq 1 2\necho two\n', {status: 'failure'}), /^one\nCould not/);

  await ipxe.run('dhcp');
  await lan.expectRequest({protocol: 'dhcp', type: 'request', userClass: 'iPXE'});
  assert.equal(await ipxe.run('echo ${ip} ${netmask} ${gateway}'), `${guest} 255.255.255.0 ${lab}`);

  // A relative name counts from the script that holds it.
  const output = await ipxe.run(`chain tftp://${lab}/menu/first.ipxe`);
  assert.match(output, new RegExp(`^first\n.*^second at ${guest}\nback$`, 'ms'));
  assert.match(await ipxe.run(`chain tftp://${lab}/absent`, {status: 'failure'}), /No such file|Not found/);
  await lan.expectRequest({protocol: 'tftp', path: /absent$/, outcome: 'not-found'});

  await Promise.all([vm.qmp.event('RESET', {where: ({guest}) => guest === true}), ipxe.start('reboot')]);
});
