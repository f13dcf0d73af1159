// From a patch to the text of its pull request, with real builds of our own driver and real runs.
import {existsSync, mkdirSync, readFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {compile, testSource} from '../../ci/guest/compile.ts';
import {changedLinesOf} from '../../reports/patch-coverage.ts';
import {driverProject} from '../patches/history/testing/driver-project.ts';
import {snapshot} from '../patches/history/testing/repositories.ts';

const start = `#define MARK 1\n#define STATUS 0\n${readFileSync(testSource('marker-driver.c'), 'utf8')}`;
const firstStatement = '  if (STATUS != 0)';
/** The driver with more statements in its entry point, and with CRLF as edk2's sources have. */
const driverDoing = (...lines) => ({
  'driver.c': start
    .replace('word efi_main', 'static volatile word count;\n\n$&')
    .replace(firstStatement, `  count = 5;\n  if (count == 0) {\n${lines.join('\n')}\n${firstStatement}`)
    .replaceAll('\n', '\r\n'),
});
const base = driverDoing('    count = 6;', '  }');
const halfReached = driverDoing('    count = 7;', '  }', '  count += 8;');
const notReached = driverDoing('    // Never.', '    count = 9;', '  }', '  count += 8;');
const statesOf = coverage => changedLinesOf(coverage).map(({text, state}) => `${text.trim()} ${state}`);

const scenarios = `scenario('has a mark', async rig => assert.equal(await markOf(rig), 1));
  scenario('boots nothing', rig => rig.skip('nothing to do'));`;

test.serial("a series measures each patch against that commit's own build", async t => {
  const {repo, flags, efirig, read, built} = driverProject(t, scenarios);
  repo.commit('Start', base);
  repo.commit('Count <more>', halfReached);
  repo.commit('Write docs', {README: 'words'});
  repo.commit('Count otherwise', notReached);
  const before = snapshot(repo.dir);
  const {exitCode, stdout, stderr} = await efirig('series', ...flags, '--range=HEAD~3..', '--coverage');
  t.is(exitCode, 0, stderr);
  const {rows} = JSON.parse(read('efirig-results/series.json'));
  t.deepEqual(
    rows.slice(1).map(({coverage}) => statesOf(coverage)),
    [['count = 7; did-not-run', 'count += 8; ran'], [], ['// Never. no-code', 'count = 9; did-not-run']],
  );
  t.regex(stdout, /^No changed line ran in 3\/3\.\n/);
  const [letter, request] = ['txt', 'md'].map(ending => read(`efirig-results/summary.${ending}`));
  t.regex(letter, /^efirig: No changed line ran in 3\/3\. 3 patches, 0 regressed\.\n/);
  t.regex(letter, /QEMU \d.*\n {4}efirig series a\.ts --repo=repo .*base: \w{10} Start\n/s);
  t.regex(letter, /1\/3 \w{10} Count <more>\n +0 regressed, 0 fixed, 2 unchanged\.\n +1 of 2 changed lines/);
  t.true(letter.split('\n').every(line => line.length <= 72));
  t.regex(request, /^### efirig: No changed line ran in 3\/3.*Count &#60;more&#62;.*1 of 2 changed lines/s);

  // Its outputs are in the cache now, but the worktree has another commit's symbols.
  const again = await efirig('series', ...flags, '--range=HEAD~3..HEAD~2', '--coverage');
  t.regex(again.stdout, /^\n1\/1 Count <more>\n +1 of 2 changed lines with code ran/, again.stderr);
  t.deepEqual(built().slice(4), ['Count <more>']);
  t.deepEqual(snapshot(repo.dir), before);

  const folder = `efirig-results/${JSON.parse(read('efirig-results/series.json')).rows[1].coverageFolder}`;
  const gated = await efirig('coverage', folder, '--repo=repo', '--range=HEAD~3..HEAD~2', '--min=51');
  t.is(gated.exitCode, 1, gated.stderr);
  const driver = `--driver=${JSON.parse(read(`${folder}/results.json`)).drivers[0].path}`;
  const affected = ['--repo=repo', '--affected-by=HEAD~..', `--map=${folder}`];
  const run = await efirig('run', 'a.ts', driver, ...affected, '--jobs=1', '--out=affected');
  t.regex(run.stderr, /selects 1 of 2 cases:\n {2}1 case: efi_main\(\) runs, in driver\.c/);
  t.regex(run.stdout, /\n1 passed, 0 failed$/);
});

test.serial('compare takes the change from a range, or from the sources of its two builds', async t => {
  const {dir, repo, efirig, read, write} = driverProject(t, scenarios);
  const commits = [repo.commit('Before', halfReached), repo.commit('Count otherwise', notReached)];
  for (const [side, files] of Object.entries({old: halfReached, new: notReached})) {
    write(`${side}/driver.c`, files['driver.c']);
    mkdirSync(join(dir, side, 'DEBUG_GCC'));
    const symbols = join(dir, side, 'DEBUG_GCC/driver.debug');
    write(`${side}/DEBUG_GCC/driver.efi`, await compile(join(dir, side, 'driver.c'), 'driver', {symbols}));
  }
  const sides = ['--base=old/DEBUG_GCC/driver.efi', '--head=new/DEBUG_GCC/driver.efi'];
  const live = await efirig('compare', 'a.ts', ...sides, '--coverage', '--jobs=1', '--out=out');
  t.is(live.exitCode, 0, live.stderr);
  t.regex(live.stdout, /^No changed line ran\.\n/);
  t.regex(read('out/summary.txt'), /^No changed line ran\. 0 regressed, 0 fixed, 2 unchanged\.\n/);
  t.deepEqual(statesOf(JSON.parse(read('out/comparison.json')).coverage), [
    '// Never. no-code',
    'count = 9; did-not-run',
  ]);
  t.true(existsSync(join(dir, 'out/coverage/lcov.info')));

  const saved = (base, head) =>
    efirig(
      'compare',
      `--base=out/${base}`,
      `--head=out/${head}`,
      '--coverage',
      '--repo=repo',
      '--range=HEAD~..',
    );
  t.is((await saved('base', 'head')).exitCode, 0);
  const request = read('efirig-comparison/summary.md');
  for (const part of [
    /^### efirig: No changed line ran\. 0 regressed/,
    /<pre>efirig compare --base=out\/base /,
    /build: <code>DEBUG_GCC</,
    new RegExp(
      `${commits[1].id.slice(0, 10)} Count otherwise.*on top of: <code>${commits[0].id.slice(0, 10)}`,
    ),
    /efi_main\(\): did not run \d+</,
  ])
    t.regex(request, part);
  await saved('head', 'head');
  t.regex(
    read('efirig-comparison/summary.txt'),
    /^The base and the head are the same binaries\. 0 regressed/,
  );
  const swapped = await saved('head', 'base');
  t.is(swapped.exitCode, 2);
  t.regex(swapped.stderr, /its driver\.c is the one from before the change/);
  t.regex(read('efirig-comparison/summary.txt'), /^Changed lines not measured\. 0 regressed/);
});
