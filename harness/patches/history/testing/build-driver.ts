// The build of a test's repository: compiles ./driver.c to out/driver.efi.
import {mkdirSync, writeFileSync} from 'node:fs';
import {compile} from '../../../../ci/guest/compile.ts';

void compile('driver.c', 'driver').then(image => {
  mkdirSync('out', {recursive: true});
  writeFileSync('out/driver.efi', image);
});
