import {mkdtempSync, rmSync, symlinkSync, writeFileSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {join, resolve} from 'node:path';
import test from 'ava';
import {execa} from 'execa';
import {avaTally, suiteTally, withExit} from './tally.ts';

test("the count follows AVA's real output, and not what a failure quotes", async t => {
  const cwd = mkdtempSync(join(tmpdir(), 'efirig-tally-'));
  t.teardown(() => rmSync(cwd, {recursive: true}));
  symlinkSync(resolve('node_modules'), join(cwd, 'node_modules'));
  writeFileSync(join(cwd, 'package.json'), '{"type": "module"}');
  writeFileSync(
    join(cwd, 'test.js'),
    `import test from 'ava';
    for (const title of 'abc') test(title, t => t.pass());
    for (const title of 'de') test(title, t => t.fail('40 tests passed'));
    test.skip('f', t => t.pass());`,
  );
  const {stdout} = await execa(process.execPath, ['node_modules/.bin/ava'], {cwd, reject: false});
  t.deepEqual(avaTally(stdout), {passed: 3, failed: 2});
});

test("the suite's errors and unfinished cases are failures", t => {
  const output = 'PASS 9 passed, 9 failed\n\n5 passed, 1 failed, 7 known, 8 skipped, 2 errors, 3 not run\n';
  t.deepEqual(suiteTally(output), {passed: 5, failed: 6});
});

test('a runner that crashes or counts nothing has failed', t => {
  t.deepEqual(withExit({passed: 4, failed: 0}, false), {passed: 4, failed: 1});
  t.deepEqual(withExit(suiteTally(''), true), {passed: 0, failed: 1});
  t.deepEqual(withExit({passed: 4, failed: 0}, true), {passed: 4, failed: 0});
});
