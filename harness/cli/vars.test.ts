import {readFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {withVariables} from '../../images/variable-store.ts';
import {globalVariable, numbersVariable, optionVariable} from '../nvram/load-option.ts';
import {badStores, fullStore, store, vendorGuid} from '../nvram/testing/stores.ts';
import {aavmf} from '../vm/testing/machines.ts';
import {project} from './testing/project.ts';

test('a store is listed, alone or in a joined image, and its text stays text', async t => {
  const flash = withVariables(store([{name: 'Mine', data: Buffer.from('hi')}]), [
    numbersVariable('BootOrder', [0x1a, 2]),
    numbersVariable('BootNext', [2]),
    numbersVariable('Timeout', [5]),
    numbersVariable('DriverOrder', [0]),
    optionVariable({
      name: 'Boot001A',
      description: 'A\x1b[2J\n',
      devicePath: '\\a.efi',
      optionalData: Buffer.of(1, 2),
    }),
    optionVariable({name: 'Boot0002', description: 'B', devicePath: 'PciRoot(0)', active: false}),
    optionVariable({name: 'Driver0000', description: 'D', devicePath: '\\d.efi', forceReconnect: true}),
    globalVariable('Boot0003', Buffer.of(1)),
  ]);
  const joined = Buffer.concat([flash, readFileSync('/usr/share/OVMF/OVMF_CODE_4M.fd')]);
  const {efirig} = project(t, {'vars.fd': flash, 'OVMF.fd': joined});
  t.deepEqual((await efirig('vars', 'vars.fd')).stdout.split('\n'), [
    'BootNext: 0002',
    'Timeout: 5 seconds',
    'BootOrder: 001A,0002',
    'DriverOrder: 0000',
    'Boot0002  B\tPciRoot(0x0)',
    'Boot001A* A\\x1b[2J\\n\t\\a.efi',
    '      data: 0102',
    'Driver0000* D\t\\d.efi  [forceReconnect]',
    'Boot0003  (1 bytes that are no load option)',
  ]);
  t.true(
    (await efirig('vars', 'OVMF.fd', '--all')).stdout.includes(`${vendorGuid} Mine\tNV+BS+RT\t2 bytes\t6869`),
  );
  const [first] = JSON.parse((await efirig('vars', 'vars.fd', '--json')).stdout);
  t.deepEqual(first, {name: 'Mine', vendorGuid, attributes: 7, data: '6869'});
  t.is((await efirig('vars')).stdout, 'No BootOrder is set');
  t.is((await efirig('vars', aavmf('VARS'))).stdout, 'No BootOrder is set', 'a blank chip');
  t.regex((await efirig('vars', aavmf('VARS.ms'), '--all')).stdout, / PK\t/);
});

test('a bad store is refused by "vars" and by --vars, and left as it was', async t => {
  const {dir, efirig, write} = project(t, {'a.yaml': 'name: a\nboot: power-on\nsteps: [expect: BdsDxe]'});
  const refused = async (file: string, flash: Buffer, cause: RegExp, ...words: string[]) => {
    write(file, flash);
    const {exitCode, stdout, stderr} = await efirig(...words, file);
    t.is(exitCode, 2, file);
    t.regex(stdout + stderr, new RegExp(`${file}.*${cause.source}`));
    t.true(readFileSync(join(dir, file)).equals(flash));
  };
  const run = ['run', 'a.yaml', '--vars'];
  for (const [name, flash, cause] of badStores()) {
    await refused(`${name}.fd`, flash, cause, 'vars');
    if (['text', 'short', 'entry'].includes(name)) await refused(`${name}.fd`, flash, cause, ...run);
  }
  await refused('full.fd', fullStore(), /full and has no BootOrder/, ...run);
  t.regex((await efirig('vars', 'full.fd', '--all')).stdout, / Big\t/, 'a full store can still be listed');
});
