import {readdirSync} from 'node:fs';
import test from 'ava';
import {execa} from 'execa';
import {sample} from './aarch64-sample.ts';

test('the sample for AArch64 has a case of every subject, and names none that is gone', async t => {
  t.deepEqual(Object.keys(sample).sort(), readdirSync('scenarios').sort());
  const {stdout: ids} = await execa(process.execPath, ['harness/bin/efirig.js', 'list'], {lines: true});
  for (const [subject, parts] of Object.entries(sample)) {
    for (const part of parts)
      t.true(
        ids.some(id => id.startsWith(`${subject}/`) && id.includes(part)),
        part,
      );
  }
});
