import {existsSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {driverProject, driverWith} from '../patches/history/testing/driver-project.ts';
import {snapshot} from '../patches/history/testing/repositories.ts';

test('bisect finds a break and a fix, and skips a commit that does not build', async t => {
  const {dir, repo, flags, efirig, built, read} = driverProject(
    t,
    `scenario('is small', async rig => assert.ok((await markOf(rig)) < 10, 'too large'));`,
  );
  const start = repo.commit('Start', driverWith(1));
  repo.commit('Write docs', {README: ''});
  const broke = repo.commit('Break it', driverWith(10));
  const bad = repo.commit('Write more', {README: 'more'});
  const slip = repo.commit('Slip', driverWith('oops'));
  const fixed = repo.commit('Mend it', driverWith(1));
  const before = snapshot(repo.dir);

  const found = await efirig('bisect', ...flags, '--good', start.id, '--bad', bad.id);
  t.is(found.exitCode, 0, found.stderr);
  t.true(found.stdout.endsWith(`The commit that broke it:\n${broke.id} Break it`));
  t.regex(found.stdout, /Regressed: a\.ts > is small\n.*too large/);

  const hidden = await efirig('bisect', ...flags, '--bad', bad.id);
  t.is(hidden.exitCode, 2, hidden.stderr);
  t.regex(
    hidden.stdout,
    new RegExp(`fixed it is one of:\n${slip.id} Slip \\[does not build: .*\n${fixed.id} Mend it$`),
  );
  const {change, steps} = JSON.parse(read('efirig-results/bisect.json'));
  t.deepEqual([change, steps.map(({verdict}) => verdict)], ['fixed', ['skip']]);
  t.regex(read(`efirig-results/${steps[0].log}`), /undeclared/);

  const same = await efirig('bisect', ...flags, '--range', `${start.id}..`);
  t.is(same.exitCode, 2);
  t.regex(same.stderr, /No scenario broke or was fixed .*passed, then passed/);
  t.false(existsSync(join(dir, 'efirig-results/bisect.json')), 'that of the search before is still there');
  t.is(new Set(built()).size, built().length);
  t.deepEqual(snapshot(repo.dir), before);
});
