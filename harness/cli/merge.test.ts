import {cpSync, existsSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {InputError} from '../base/errors.ts';
import {mergeShards} from '../runner/merge.ts';
import {module, project} from './testing/project.ts';

const file = names =>
  module(
    names
      .map(
        name =>
          `scenario('${name}', async rig => { await rig.boot({to: 'probe'}); rig.attach('name.txt', '${name}'); assert.notEqual('${name}', 'bad'); });`,
      )
      .join('\n'),
  );

test('three shards, merged, equal one whole run; a wrong set of shards exits 2', async t => {
  const {efirig, results, read, write, dir} = project(t, {
    'scenarios/usb/b.ts': file(['z', 'bad', 'a']),
    'scenarios/net/a.ts': `${file(['two', 'one'])}scenario('not here', {skip: 'no TPM'}, () => {});`,
  });
  t.is((await efirig('run', '--out', 'whole')).exitCode, 1);
  for (const index of [1, 2, 3]) await efirig('run', '--shard', `${index}/3`, '--out', `s${index}`);
  t.deepEqual(
    ['s1', 's2', 's3'].map(out => results(out).results.length),
    [2, 2, 2],
  );

  const merged = await efirig('merge', 's3', 's1', 's2', '--out', 'all');
  t.is(merged.exitCode, 1, merged.stderr);
  t.regex(merged.stdout, /^FAIL usb\/b\.ts > bad\n.*4 passed, 1 failed, 1 skipped$/s);
  const timeless = ({startedAt, durationMs, results, ...rest}) => ({
    ...rest,
    results: results.map(({durationMs, failedMs, steps, ...result}) => ({
      ...result,
      steps: steps.map(({title}) => title),
    })),
  });
  t.deepEqual(timeless(results('all')), timeless(results('whole')));
  t.is(read('all/usb-b-bad/attached/name.txt'), 'bad');
  for (const name of ['junit.xml', 'results.tap', 'report.html']) t.true(existsSync(join(dir, 'all', name)));

  const altered = (out, change) => {
    cpSync(join(dir, 's3'), join(dir, out), {recursive: true});
    write(`${out}/results.json`, JSON.stringify({...results('s3'), ...change}));
    return ['s1', 's2', out];
  };
  const missing = await efirig('merge', 's1', 's3');
  t.regex(missing.stderr, /Missing: shard 2\/3/);
  t.is(missing.exitCode, 2);
  const shardWith = change => ({shard: {...results('s3').shard, ...change}});
  const runWith = change => ({invocation: {...results('s3').invocation, ...change}});
  for (const [folders, message, out = 'refused'] of [
    [['s1', 's2', 's2', 's3'], /Shard 2\/3 is given twice/],
    [['s1', 's2', 'whole'], /whole is a whole run/],
    [['s1', 's2', 'scenarios'], /scenarios has no results\.json/],
    [
      altered('mixed', {firmware: {path: 'x', sha256: 'abc'}}),
      /different firmware: \S*s1 has \w+, and \S*mixed has abc/,
    ],
    [altered('driven', {drivers: [{path: 'x', sha256: 'abc'}]}), /different drivers: \S*s1 has none/],
    [altered('stored', {varsSha256: 'abc'}), /different variable stores/],
    [altered('chained', {ipxe: {path: 'x', sha256: 'abc'}}), /different iPXE builds/],
    [altered('fourth', shardWith({total: 4})), /different numbers of shards/],
    [altered('other', shardWith({selection: 'abc'})), /different selections/],
    [
      altered('repeated', {results: [1, 2].flatMap(() => results('s3').results)}),
      /different values of --repeat: \S*s1 has 1, and \S*repeated has 2/,
    ],
    [altered('patient', runWith({timeout: '9m'})), /different values of --timeout: .*patient has 9m/],
    [altered('cold', runWith({cold: true})), /different uses of checkpoints: .*cold has --cold/],
    [altered('short', {unfinished: 1}), /Shard 3\/3 in \S*short was cut short/],
    [['s1', 's2', 's3'], /--out is the shard \S*s2/, 's2'],
  ]) {
    const paths = folders.map(name => join(dir, name));
    t.throws(() => mergeShards(paths, {out: join(dir, out), strict: false}), {
      instanceOf: InputError,
      message,
    });
  }
  t.false(existsSync(join(dir, 'refused')));
  t.is(results('s2').results.length, 2);

  const [result, second] = results('s3').results;
  write('secret.txt', 'private');
  const escaping = altered('escaping', {results: [{...result, artifacts: ['x/../../secret.txt']}, second]});
  t.regex((await efirig('merge', ...escaping, '--out', 'kept')).stderr, /lack 1 of their artifacts/);
  t.regex((await efirig('run', '--shard', '4/3')).stderr, /--shard takes I\/N/);
});
