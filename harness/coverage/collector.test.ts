// Coverage of our own guest C on real firmware, through the command line.
import {mkdirSync, readFileSync, renameSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {compile, testSource} from '../../ci/guest/compile.ts';
import {type Coverage, casesIn, noCases} from '../../reports/coverage/record.ts';
import {project} from '../cli/testing/project.ts';
import {readSavedCoverage} from '../runner/saved-coverage.ts';

const source = readFileSync(testSource('branches.c'), 'utf8');
const choices = {left: 0, right: 1, fault: 2};

async function build({dir, write}, name: string, kind, choice: keyof typeof choices) {
  const options = {defines: [`CHOICE=${choices[choice]}`], symbols: join(dir, `${name}.elf`)};
  write(`${name}.efi`, await compile(join(dir, 'src/branches.c'), kind, options));
}

/** For each line with a comment, the titles of the cases that reach it. */
function marked(coverage: Coverage) {
  const file = coverage.files.find(({path}) => path === 'src/branches.c');
  const entries = source.split('\n').flatMap((text, index) => {
    const [, mark] = /; \/\* (.*) \*\/$/.exec(text) ?? [];
    const caseSet = file?.reachedBy[file.lines.indexOf(index + 1)];
    const titles =
      caseSet === undefined ? 'no code' : casesIn(coverage, caseSet).map(id => id.split(' > ')[1]);
    return mark === undefined ? [] : [[mark, Array.isArray(titles) ? titles.sort() : titles]];
  });
  return Object.fromEntries(entries);
}

const started = (coverage: Coverage, name: string) =>
  coverage.modules.filter(module => module.name === name).map(({startedIn}) => startedIn !== noCases);

test.serial("a driver's branch that was taken and one that was not, warm and cold", async t => {
  const rig = project(t, {'src/branches.c': source, 'a.yaml': 'name: boots\nsteps: [{shell: ver}]'});
  await build(rig, 'Driver', 'driver', 'left');
  const run = (out: string, ...flags: string[]) =>
    rig.efirig('run', 'a.yaml', '--driver', 'Driver.efi', '--coverage', '--out', out, ...flags);
  const {exitCode, stdout} = await run('made');
  t.is(exitCode, 0, stdout);
  t.regex(stdout, /^Coverage: /m);
  await Promise.all([run('warm'), run('cold', '--cold')]);

  const starts = ['warm', 'cold'].map(out => rig.results(out).results[0].machines[0].start);
  t.deepEqual(starts, ['late-checkpoint', 'cold'], 'the driver ran before the checkpoint');
  const coverage = readSavedCoverage(join(rig.dir, 'warm'));
  t.like(marked(coverage), {
    entry: ['boots'],
    'branch to the left': ['boots'],
    left: ['boots'],
    inlined: ['boots'],
    'branch to the right': [],
    right: [],
    never: [],
  });
  for (const out of ['made', 'cold'])
    t.is(rig.read(`${out}/coverage/lcov.info`), rig.read('warm/coverage/lcov.info'));
  t.like(
    coverage.modules.find(({name}) => name === 'DxeCore'),
    {problem: 'no symbol file was found'},
  );
  const modules = ['SecMain', 'PeiCore', 'DxeCore', 'UiApp'];
  t.deepEqual(
    modules.flatMap(name => started(coverage, name)),
    [true, true, true, false],
  );
});

test.serial(
  'loaders that come and go count for their own cases, up to a fault, and shards merge',
  async t => {
    const shell = (name: string, commands: string, disk: string) =>
      `name: ${name}\ndevices: [{type: virtio-blk, ${disk}}]\nsteps: [${commands}]`;
    const disk = (...names: string[]) => `files: {${names.map(name => `${name}.efi: {from: ${name}.efi}`)}}`;
    const rig = project(t, {
      'src/branches.c': source,
      'a.yaml': [
        // The second is loaded where the first has been, and begins with the same code.
        shell(
          'both',
          "{shell: 'fs0:Left'}, {shell: 'fs0:Right'}, {shell: 'fs0:Left'}",
          disk('Left', 'Right', 'Fault'),
        ),
        shell('in an image', "{shell: 'fs0:Hidden'}", 'image: disk.img'),
        shell('faults', "{shell: 'fs0:Fault'}", disk('Fault')),
      ].join('\n---\n'),
    });
    await build(rig, 'Left', 'application', 'left');
    await build(rig, 'Right', 'application', 'right');
    await build(rig, 'Fault', 'application', 'fault');
    await build(rig, 'Hidden', 'application', 'right');
    mkdirSync(join(rig.dir, 'esp'));
    renameSync(join(rig.dir, 'Hidden.efi'), join(rig.dir, 'esp/Hidden.efi'));
    await rig.efirig('image', 'build', 'esp', '-o', 'disk.img');

    for (const shard of [1, 2])
      await rig.efirig('run', 'a.yaml', '--coverage', `--shard=${shard}/2`, `--out=${shard}`);
    const {stdout, stderr} = await rig.efirig('merge', '1', '2', '--out', 'all');
    t.deepEqual(
      rig.results('all').results.map(({status}) => status),
      ['passed', 'passed', 'failed'],
      stdout + stderr,
    );
    t.deepEqual(marked(readSavedCoverage(join(rig.dir, 'all'))), {
      entry: ['both', 'faults', 'in an image'],
      'branch to the left': ['both'],
      left: ['both'],
      'branch to the right': ['both', 'in an image'],
      right: ['both', 'in an image'],
      inlined: ['both', 'in an image'],
      'before the fault': ['faults'],
      fault: ['faults'],
      'after the fault': [],
      never: [],
    });
  },
);

test.serial('symbols of another build measure nothing, and a changed source is doubted', async t => {
  const rig = project(t, {'src/branches.c': source, 'a.yaml': 'name: boots\nsteps: [{shell: ver}]'});
  const run = (...flags: string[]) =>
    rig.efirig('run', 'a.yaml', '--driver', 'Driver.efi', '--coverage', ...flags);
  await build(rig, 'Driver', 'driver', 'left');
  rig.write('src/branches.c', `${source}\n`);
  t.is((await run()).exitCode, 0);
  const [file] = readSavedCoverage(join(rig.dir, 'efirig-results')).files;
  t.like(file, {path: 'src/branches.c', doubt: 'the file was changed after the build'});

  const driver = readFileSync(join(rig.dir, 'Driver.efi'));
  await build(rig, 'Driver', 'driver', 'right');
  writeFileSync(join(rig.dir, 'Driver.efi'), driver);
  const {exitCode, stderr} = await run();
  t.regex(
    stderr,
    /--coverage found no symbols.*EFIRIG_SYMBOLS.*\n.*Driver\.elf is not used: its code differs/,
  );
  t.is(exitCode, 2);
  t.is(rig.results().results[0].status, 'passed');

  rig.write('efirig-results/coverage/mine.txt', 'mine');
  t.regex((await run()).stderr, /coverage has files that efirig did not write/);
  t.is(rig.read('efirig-results/coverage/mine.txt'), 'mine');
});
