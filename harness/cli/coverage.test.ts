// "efirig coverage" and --affected-by, on real git repositories and records that are written here. That a real run
// gives such records is in patch-coverage.test.ts.
import {rmSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {bitSetOf} from '../../reports/coverage/record.ts';
import {coverageMapName, packCoverage} from '../../reports/coverage/stored.ts';
import {changedLinesOf} from '../../reports/patch-coverage.ts';
import {functionsIn} from '../coverage/c-source.ts';
import {repositoryAt, snapshot} from '../patches/history/testing/repositories.ts';
import {module, project} from './testing/project.ts';

// Each line that has code ends in the cases that reach it.
const older = `#include "Keys.h"
STATIC UINT8 Table[] = {1, 2};

EFI_STATUS
Start (
  IN UINTN Port
  )
{
  Reset (Port); // [0,1]
  Flush (Port); // [0,1]
  return 0; // [0,1]
}

VOID Press (UINTN Key) {
  Queue (Key); // [1]
}

VOID Stop (VOID) {
  Halt (); // []
}
`;
const newer = older
  .replace(
    '  Reset (Port); // [0,1]\n',
    `  UINTN Count;

  // Why it is so.
  Count = Reset ( // [0,1]
    Port + 1
    );
  if (Count > 9) { // [0,1]
    Log ( // []
      Count
      );
    return 1;
  }
`,
  )
  .replace('  Queue (Key); // [1]\n', '');
const path = 'Pkg/KeysDxe/Keys.c';
const crlf = text => text.replaceAll('\n', '\r\n');
const ids = ['a.ts > boots', 'a.ts > types', 'a.ts > idles'];

function setUp(t) {
  const made = project(t, {
    'a.ts': module(ids.map(id => `scenario('${id.slice('a.ts > '.length)}', () => {});`).join('\n')),
  });
  const repo = repositoryAt(join(made.dir, 'repo'));
  repo.commit('Start', {
    [path]: crlf(older),
    'Pkg/KeysDxe/Keys.h': '#define MOST 1\n',
    'Pkg/Disk/Main.inf': '[Defines]\r\n  BASE_NAME = DiskDxe\r\n',
    'Pkg/Disk/Io/Read.c': 'int Read (void) {\n  return 1;\n}\n',
    'Arm/Gic.c': 'int Gic (void) {\n  return 1;\n}\n',
  });
  /** Writes the folder `out` of a run whose build was made from `text`. */
  const record = (text, {file = {}, cases = ids, results = []} = {}) => {
    const marks = text.split('\n').map(line => /\[[\d,]*\]$/.exec(line)?.[0]);
    const sets = ['[]', '[0,1]', '[1]'];
    const common = {sha256: '', startedIn: 1, lineCount: 0, linesThatRan: ''};
    const coverage = {
      formatVersion: 1,
      cases,
      caseSets: sets.map(set => bitSetOf(JSON.parse(set))),
      modules: [
        {...common, name: 'KeysDxe', symbols: 'KeysDxe.debug', files: [path]},
        {...common, name: 'DiskDxe', problem: 'no file was found', files: []},
      ],
      files: [
        {
          path,
          tree: '/elsewhere',
          text,
          lines: marks.flatMap((mark, at) => (mark ? at + 1 : [])),
          reachedBy: marks.flatMap(mark => (mark ? sets.indexOf(mark) : [])),
          functions: functionsIn(text),
          ...file,
        },
      ],
    };
    made.write(`out/${coverageMapName}`, packCoverage(coverage));
    const blank = {title: '', file: '', variant: {}, tags: [], durationMs: 0, message: '', again: ''};
    const run = {
      ...{formatVersion: 1, firmware: {path: '', sha256: ''}, qemu: '', accelerator: 'tcg'},
      ...{startedAt: new Date(0).toISOString(), durationMs: 0, unfinished: 0},
      results: results.map(each => ({...blank, artifacts: [], steps: [], machines: [], ...each})),
    };
    made.write('out/results.json', JSON.stringify(run));
  };
  const coverage = (...words) => made.efirig('coverage', 'out', '--repo=repo', ...words);
  return {...made, repo, record, coverage};
}

const statesIn = json =>
  changedLinesOf(JSON.parse(json)).map(({line, state, reason}) => `${line} ${reason ?? state}`);
const expected = [
  ...['9 declaration', '10 comment', '11 comment', '12 ran', '13 ran', '14 ran', '15 ran'],
  ...['16 did-not-run', '17 did-not-run', '18 did-not-run', '19 optimised', '20 declaration'],
];

test.serial('each changed line ran, did not, or has no code for a reason, and --min gates', async t => {
  const {repo, record, coverage} = setUp(t);
  repo.git('checkout', '-qb', 'topic');
  repo.commit('Count', {[path]: crlf(newer)});
  repo.git('checkout', '-q', 'main');
  repo.commit('Move on', {'Arm/Gic.c': ''});
  record(newer);
  const before = snapshot(repo.dir);
  const json = await coverage('--range=main..topic', '--json', '--min=57.1');
  t.is(json.exitCode, 0, json.stderr);
  t.deepEqual(statesIn(json.stdout), expected);
  const {stdout, stderr, exitCode} = await coverage('--range=main..topic', '--min=58');
  t.deepEqual([exitCode, stderr], [1, 'efirig: 57.1% is below --min 58']);
  t.regex(stdout, /^Pkg\/KeysDxe\/Keys\.c\n {2}Start\(\)\n/);
  t.regex(stdout, /\n +16 {2}DID NOT RUN +\| {5}Log \(/);
  t.regex(stdout, /\n {2}Press\(\)\n +1 line removed after line 25\n/);
  t.regex(
    stdout,
    /\n4 of 7 changed lines with code ran \(57\.1%\)\. Not measured: 1 line merged or optimised away, 1 removed line$/,
  );
  t.deepEqual(snapshot(repo.dir), before);
});

test.serial('a build that was not made from the changed sources is refused', async t => {
  const {repo, record, coverage} = setUp(t);
  repo.commit('Count', {[path]: crlf(newer)});
  repo.git('rm', '-q', path);
  repo.commit('Drop it');
  for (const [text, file, range, message] of [
    [older, {}, 'HEAD~2..HEAD~', /its Pkg\/KeysDxe\/Keys\.c is the one from before the change/],
    [`\n${newer}`, {path: 'KeysDxe/Keys.c'}, 'HEAD~2..HEAD~', /differs from the one after the change/],
    [newer, {doubt: 'it is newer than the build'}, 'HEAD~2..HEAD~', /Keys\.c: it is newer than the build/],
    [newer, {text: undefined}, 'HEAD~2..HEAD~', /could not read \/elsewhere\/Pkg/],
    [newer, {}, 'HEAD~..', /which the change deletes/],
    [newer, {}, 'HEAD..HEAD~', /holds no commit/],
  ]) {
    record(text, {file});
    const {exitCode, stderr, stdout} = await coverage(`--range=${range}`);
    t.deepEqual([exitCode, stdout], [2, '']);
    t.regex(stderr, message);
  }
});

test.serial('what cannot be measured is said, and does not pass --min', async t => {
  const {repo, record, coverage} = setUp(t);
  const judge = async (files, text = older) => {
    repo.commit('Change', files);
    record(text);
    const {exitCode, stdout, stderr} = await coverage('--range=HEAD~..', '--min=50');
    repo.git('reset', '-q', '--hard', 'HEAD~');
    return `${stdout}\n${stderr}\nstatus ${exitCode}`;
  };
  const noted = `// A note.\n${older}`;
  // This one also turns every CRLF into LF.
  t.regex(
    await judge({[path]: noted, 'ReadMe.rst': ''}, noted),
    /only comments and documents differ\n\nstatus 0/,
  );
  const switchedOff = older.replace('  Flush (Port); // [0,1]\n', '/*\n$&*/\n');
  t.regex(await judge({[path]: switchedOff}, switchedOff), /--min cannot be judged.*status 2/s);
  const shorter = older.replace('  Flush (Port); // [0,1]\n', '');
  t.regex(
    await judge({[path]: shorter}, shorter),
    /1 line removed after line 9; the function ran.*status 2/s,
  );
  t.regex(
    await judge({'Arm/Gic.c': 'int Gic (void) {\n  return 2;\n}\n', 'Ovmf.dsc.inc': 'x'}),
    /no code: not in this build \|.*Ovmf\.dsc\.inc: not C or assembly.*status 2/s,
  );
  t.regex(
    await judge({[path]: newer, 'Pkg/Disk/Io/Read.c': 'int Read (void) {\n  return 2;\n}\n'}, newer),
    /its module DiskDxe has no symbols.*\(57\.1%\).* 1 line with no symbols.*status 2/s,
  );
  const guarded = older.replace(
    '  Flush (Port); //',
    '  if (Port > 9) return Log ( // [0,1]\n    Rare ()\n    );\n$&',
  );
  t.regex(
    await judge({[path]: guarded, 'Pkg/KeysDxe/Keys.h': '#define MOST 2\n'}, guarded),
    /1 of 1 changed line .* Not measured: 2 lines merged or optimised away, 1 line of macros, types or data/,
  );
  repo.git('mv', path, 'Pkg/Keys.c');
  const edited = older.replace('  Halt ()', '  Merged = 1;\n  Pause ()');
  repo.commit('Move it', {'Pkg/Keys.c': crlf(edited)});
  record(edited, {file: {path: 'Pkg/Keys.c'}});
  t.regex(
    (await coverage('--range=HEAD~..')).stdout,
    /^Pkg\/Keys\.c \(was Pkg\/KeysDxe\/Keys\.c\)\n {2}Stop\(\), which never ran\n.*\n.*\n\n0 of 2 changed lines with/,
  );
});

test.serial('patches count as their sum, whether or not the repository has them yet', async t => {
  const {repo, record, coverage, write} = setUp(t);
  repo.commit('Nearly', {[path]: crlf(`// Soon gone.\n${newer}`), 'New.md': crlf('words\n')});
  repo.commit('Count', {[path]: crlf(newer)});
  // As a mail system leaves it.
  write('series.mbox', repo.git('format-patch', '--stdout', 'HEAD~2').replaceAll('\r', ''));
  write('plain.diff', repo.git('diff', 'HEAD~2'));
  record(newer);
  const check = async (state, file) => {
    const before = snapshot(repo.dir);
    const {stdout, stderr} = await coverage(`--patch=${file}`, '--json');
    t.is(stderr, '', state);
    t.deepEqual(statesIn(stdout), expected, state);
    t.deepEqual(snapshot(repo.dir), before);
  };
  await check('committed', 'series.mbox');
  repo.git('reset', '-q', 'HEAD~2');
  await check('not yet committed', 'plain.diff');
  rmSync(join(repo.dir, '.git'), {recursive: true});
  await check('in a folder without git', 'series.mbox');
  repo.write({[path]: 'something else'});
  t.regex((await coverage('--patch=plain.diff')).stderr, /neither applies to repo nor is in it already/);
});

test.serial(
  '--affected-by takes the cases that reach a changed function, and more when in doubt',
  async t => {
    const {repo, record, efirig, dir} = setUp(t);
    const affected = async files => {
      repo.commit('Change', files);
      const {stdout, stderr, exitCode} = await efirig(
        'list',
        'a.ts',
        '--repo=repo',
        '--affected-by=HEAD~..',
        '--map=out',
      );
      repo.git('reset', '-q', '--hard', 'HEAD~');
      return `${stdout.replaceAll('a.ts > ', '').replaceAll('\n', ' ')} (${exitCode}) ${stderr}`;
    };
    // The lines move, so that each side's numbers would name another function on the other.
    const press = `${'\n'.repeat(6)}${older.replace('Queue (Key)', 'Queue (Twice (Key))')}int Twice (int n) {\n  return 2 * n;\n}\n`;
    for (const side of [older, press]) {
      record(side);
      t.regex(
        await affected({[path]: press}),
        side === older ? /^types \(0\).*1 case: Press\(\) runs/s : /^boots types \(0\).*no code of Twice/s,
      );
    }
    record(`\n${older}`);
    t.regex(await affected({[path]: press}), /^boots types idles .*all cases: .* neither as it is before/s);
    record(older);
    t.regex(
      await affected({[path]: older.replace('{1, 2}', '{1, 3}')}),
      /^boots types \(0\).*KeysDxe starts/s,
    );
    t.regex(
      await affected({[path]: older.replace('  Queue (Key)', '#define Halt Reset\n$&')}),
      /^boots types \(0\).*KeysDxe starts/s,
    );
    const widened = await affected({
      'Pkg/KeysDxe/Keys.h': '',
      'Pkg/Disk/Main.inf': '',
      'New.c': '',
      'Arm/Gic.c': 'int a;',
    });
    for (const why of [
      /^boots types idles/,
      /Keys\.h is a header/,
      /Main\.inf steers/,
      /New\.c is new/,
      /Gic\.c is not in the map/,
    ])
      t.regex(widened, why);
    const stop = {[path]: older.replace('Halt ()', 'Pause ()')};
    t.regex(await affected(stop), /^ \(2\).*0 cases: Stop\(\) runs.*No case reaches the change/s);
    const results = [
      {id: ids[0], status: 'failed'},
      {id: ids[1], status: 'passed', inputs: [{path: join(dir, 'a.ts'), stamp: 'earlier'}]},
    ];
    record(older, {cases: ids.slice(0, 2), results});
    t.regex(
      await affected(stop),
      /^boots types idles.*1 case: not in the map.*1 case: failed.*1 case: edited/s,
    );
  },
);
