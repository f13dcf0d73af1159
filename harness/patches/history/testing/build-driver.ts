// The build of a test's repository: compiles ./driver.c to out/driver.efi, with its symbols beside it.
import {mkdirSync, writeFileSync} from 'node:fs';
import {compile} from '../../../../ci/guest/compile.ts';

mkdirSync('out', {recursive: true});
void compile('driver.c', 'driver', {symbols: 'out/driver.debug'}).then(image =>
  writeFileSync('out/driver.efi', image),
);
