import {existsSync, readdirSync, rmSync} from 'node:fs';
import {join} from 'node:path';
import {setTimeout as sleep} from 'node:timers/promises';
import test from 'ava';
import {execa} from 'execa';
import {compile, testSource} from '../../ci/guest/compile.ts';
import {driverProject, driverWith, ownCache} from '../patches/history/testing/driver-project.ts';
import {repositoryAt, snapshot} from '../patches/history/testing/repositories.ts';
import {findFirmware} from '../platform/firmware.ts';
import {main, module, project} from './testing/project.ts';

const markerSource = testSource('marker-driver.c');

const rowsOf = table =>
  table.match(/^(base|\d\/\d) .*/gm).map(row => row.replace(/ [\da-f]{10} /, ' ').replace(/ +/g, ' '));

test.serial('a series that is stopped in a build resumes, and leaves the clone as it was', async t => {
  const {dir, repo, flags, options, efirig, built, read, write, leftovers} = driverProject(
    t,
    `import {appendFileSync, existsSync, writeFileSync} from 'node:fs';
    scenario('is odd', {knownIssue: {ref: 'B1', match: 'is even'}}, async rig => {
      const mark = await markOf(rig);
      appendFileSync('marks', String(mark));
      if (mark === 5 && !existsSync('tripped')) assert.fail(writeFileSync('tripped', '') ?? 'once only');
      assert.ok(mark % 2, 'is even');
    });`,
  );
  const base = repo.commit('Start', driverWith(1));
  repo.commit('Write docs', {README: 'words'});
  // Its sleep outlives the shell, and ignores SIGINT as every background job does.
  const hold = `touch "\${WORKSPACE:-.}/Build"; if test -e ${dir}/hold; then sleep 600 & echo $! > ${dir}/pid.new; mv ${dir}/pid.new ${dir}/pid; wait; fi`;
  repo.commit('Slip', {...driverWith('oops'), 'hold.sh': hold});
  repo.commit('Break it', driverWith(2));
  repo.commit('Nearly mend it', driverWith(5));
  repo.write({'driver.c': 'staged', untracked: 'mine'});
  repo.git('add', 'driver.c');
  repo.write({'driver.c': 'edited', '.git/hooks/post-checkout': 'exit 1'});
  const before = snapshot(repo.dir);
  const words = ['series', ...flags, '--range', `${base.id}..`];

  write('hold', '');
  write('efirig-results/series.json', JSON.stringify({formatVersion: 1, ids: [], rows: []}, undefined, 2));
  // As under "git rebase --exec", in a shell that has sourced edksetup.sh.
  const env = {
    ...options.env,
    WORKSPACE: repo.dir,
    GIT_DIR: join(repo.dir, '.git'),
    GIT_INDEX_FILE: join(repo.dir, '.git/index'),
  };
  const first = execa(process.execPath, [main, ...words], {...options, env});
  while (!existsSync(join(dir, 'pid')) && first.exitCode === null) await sleep(20);
  t.regex((await efirig(...words)).stderr, /Another efirig \(\d+@.*\) is writing to efirig-results/);
  t.deepEqual(readdirSync(join(dir, 'cache/worktrees', readdirSync(join(dir, 'cache/worktrees'))[0])), [
    '1',
    '2',
  ]);
  first.kill('SIGINT');
  const stopped = await first;
  t.is(stopped.exitCode, 130, stopped.stderr);
  t.notRegex(
    (await execa('ps', ['-o', 'stat=', '-p', read('pid').trim()], {reject: false})).stdout,
    /^\s*[RS]/,
  );
  t.deepEqual(snapshot(repo.dir), before);
  t.is(read('marks'), '1');
  t.false(existsSync(join(dir, 'efirig-results/series.json')), 'that of an earlier series is still there');

  rmSync(join(dir, 'hold'));
  const {exitCode, stdout, stderr} = await efirig(...words);
  t.is(exitCode, 1, stderr);
  t.deepEqual(rowsOf(stdout.slice(stdout.indexOf('\nbase '))), [
    'base pass Start',
    '1/4 pass Write docs',
    '2/4 [does not build] Slip',
    '3/4 known! Break it',
    '4/4 flaky Nearly mend it',
  ]);
  t.regex(stdout, /Regressed: a\.ts > is odd\n.*is even/);
  t.regex(stdout, /4 patches, 1 regressed, 1 not built$/);
  t.regex(read(/Log: (.*)/.exec(stdout)[1]), /oops.* undeclared/);
  t.true(stdout.includes(read('efirig-results/series.txt')));
  t.deepEqual(built(), ['Start', 'Write docs', 'Slip', 'Slip', 'Break it', 'Nearly mend it']);
  // Each side of a change is run twice; the rest once, and not again after the stop.
  t.is(read('marks'), '121255');
  t.deepEqual(snapshot(repo.dir), before);
  t.deepEqual(await leftovers(), []);
});

test.serial(
  'among patches, firmware that does not boot is a regression, and one that does not apply ends the series',
  async t => {
    const {path, varsPath, code} = await findFirmware();
    // At the reset vector: mov dx, 0xcf9; mov al, 6; out dx, al; hlt. That resets the machine.
    const dead = Buffer.concat([code.subarray(0, -16), Buffer.alloc(16, 'baf90cb006eef4', 'hex')]);
    const {dir, efirig, read} = project(t, {
      'a.ts': module(`scenario('starts', rig => rig.boot({to: 'early'}));`),
      'dead.fd': dead,
    });
    const repo = repositoryAt(join(dir, 'repo'));
    const base = repo.commit('Start', {image: path, other: 'a\r\n'});
    repo.commit('Kill it', {image: join(dir, 'dead.fd')});
    repo.commit('Left out', {other: 'b\r\n'});
    repo.commit('Needs that', {other: 'c\r\n'});
    repo.commit('Last', {more: ''});
    repo.git('format-patch', '--cover-letter', `--base=${base.id}`, '-o', '../patches', base.id);
    rmSync(join(dir, 'patches/0002-Left-out.patch'));
    const before = snapshot(repo.dir);
    const build = `mkdir -p Build/FV; cp "$(cat image)" Build/FV/OVMF_CODE.fd; cp ${varsPath} Build/FV/OVMF_VARS.fd`;
    const flags = ['--repo=repo', '--patches=patches', '--build', build, '--output=Build', ownCache(dir)];
    const {exitCode, stdout, stderr} = await efirig('series', 'a.ts', ...flags);
    t.is(exitCode, 2);
    t.regex(stderr, /efirig: Patch 2\/3 does not apply; rebase it/);
    t.deepEqual(rowsOf(read('efirig-results/series.txt')), [
      'base pass Start',
      '1/3 [does not boot] Kill it',
      '2/3 [does not apply] Needs that',
      '3/3 [not tested] Last',
    ]);
    t.regex(stderr, /^patches lacks patch 2\/4; testing the others$/m);
    t.regex(
      stdout,
      /does not boot:\n.*\n +Logs: {2}efirig-results\/\w+\/run-1\/\n +Again: efirig boot --firmware \//s,
    );
    t.regex(stdout, /other: patch does not apply/);
    t.regex(stdout, /3 patches, 1 regressed, 1 not booting$/);
    t.deepEqual(snapshot(repo.dir), before);
  },
);

test.serial(
  'a series stops when a binary that it was given is rebuilt, and keeps no verdict for other paths',
  async t => {
    const {dir, efirig, write} = project(t, {
      'one/a.ts': module(`import {appendFileSync} from 'node:fs';
      scenario('x', rig => rig.skip(appendFileSync('given.efi', 'rebuilt') ?? 'done'));`),
      'two/a.ts': module(`scenario('x', () => assert.fail('another scenario'));`),
    });
    const driver = await compile(markerSource, 'driver', {defines: ['MARK=1', 'STATUS=0']});
    const repo = repositoryAt(join(dir, 'repo'));
    repo.commit('Start', {'a.efi': driver});
    repo.commit('Write docs', {README: ''});
    const flags = [
      '--repo=repo',
      '--range=HEAD~..',
      '--build=cp a.efi b.efi',
      '--output=b.efi',
      '--cache-dir=cache',
    ];
    const series = path => {
      write('given.efi', driver);
      return efirig('series', path, ...flags, '--driver=given.efi');
    };
    const stopped = await series('one');
    t.regex(stopped.stderr, /efirig: given\.efi has changed while it was being tested/);
    t.is(stopped.exitCode, 2);
    t.deepEqual(rowsOf((await series('two')).stdout).slice(-2), [
      'base FAIL [driver not started] Start',
      '1/1 FAIL [driver not started] Write docs',
    ]);
  },
);

test.serial('wrong input exits 2 before anything is built', async t => {
  const {repo, flags, efirig, built, write, read} = driverProject(t, `scenario('x', markOf);`);
  repo.commit('one');
  repo.commit('two');
  for (const [words, message] of [
    [[], /Say what to test/],
    [['--range=HEAD..HEAD~'], /holds no commit; put the older end first/],
    [['--range=--all..HEAD'], /"--all" is no commit/],
    [['--range=HEAD~..', '--grep=absent'], /No scenario is selected/],
  ]) {
    const {exitCode, stderr} = await efirig('series', ...flags, ...words);
    t.is(exitCode, 2);
    t.regex(stderr, message);
  }
  for (const name of ['series.json', 'series.txt', 'bisect.json']) {
    write(`${name}.out/${name}`, 'mine');
    const command = name.replace(/\..*/, '');
    const {exitCode, stderr} = await efirig(command, ...flags, '--range=HEAD~..', '--out', `${name}.out`);
    t.regex(stderr, new RegExp(`/${name} was not written by efirig`));
    t.deepEqual([exitCode, read(`${name}.out/${name}`)], [2, 'mine']);
  }
  t.deepEqual(built(), []);
});
