// The samples are what users have on their disks. They may gain new keys, but are never changed to suit the code.
import {cpSync} from 'node:fs';
import {inflateSync} from 'node:zlib';
import test from 'ava';
import {project} from '../../harness/cli/testing/project.ts';

function withSamples(t) {
  const here = project(t);
  cpSync(new URL('samples', import.meta.url), here.dir, {recursive: true});
  return here;
}

const verdicts = ({results}) => results.map(({id, status}) => `${id}: ${status}`);
const recorded = [
  'script.ts > a stick plugged in later is readable [xhci]: passed',
  'script.ts > a known failure: known',
  'script.ts > a failure [size=1]: failed',
  'script.ts > a skip: skipped',
];

test('a YAML scenario with every key loads, and lacks no step or device type', async t => {
  const {efirig, read, write} = withSamples(t);
  const {stdout, stderr} = await efirig('list', 'every-key.yaml', 'later-keys.yaml');
  t.is(stderr, '');
  t.deepEqual(stdout.split('\n').slice(-3), [
    'every-key.yaml > every key [fast-boot, ehci]',
    'every-key.yaml > a second document',
    'later-keys.yaml > later keys',
  ]);
  for (const [wrong, usage] of [
    ['steps: [nonesuch]', name => `- \\{?${name}\\b`],
    ['devices: [{type: nonesuch}]', name => `type: ${name}\\b`],
    ['nonesuch: 1', name => `^${name}:`],
  ]) {
    write('wrong.yaml', `name: wrong\n${wrong}\n`);
    const refusal = (await efirig('list', 'wrong.yaml')).stderr;
    for (const name of /Valid \w+: (.*)/.exec(refusal)[1].split(', '))
      t.true(
        new RegExp(usage(name), 'm').test(read('every-key.yaml') + read('later-keys.yaml')),
        `the sample lacks ${name}`,
      );
  }
});

test('a TypeScript scenario runs as it did, and its results can be compared with the saved ones', async t => {
  const {efirig, results} = withSamples(t);
  t.is((await efirig('run', 'script.ts', '--jobs', '1', '--out', 'now')).exitCode, 1);
  t.deepEqual(verdicts(results('now')), recorded);
  const {stdout, exitCode} = await efirig('compare', '--base', 'results', '--head', 'now');
  t.regex(stdout, /0 regressed, 0 fixed, 2 still failing, 2 unchanged/);
  t.is(exitCode, 0);
});

test('saved results and their timeline make a report', async t => {
  const {efirig, read, results} = withSamples(t);
  t.is((await efirig('merge', 'results', '--out', 'merged')).exitCode, 1);
  t.deepEqual(verdicts(results('merged')), recorded);
  const details = [...read('merged/report.html').matchAll(/id="detail-\d+"[^>]*>([^<]+)</g)];
  const text = details.map(([, packed]) => inflateSync(Buffer.from(packed, 'base64'))).join();
  t.regex(text, /GET_DESCRIPTOR: ok, 18 bytes/);
});

test('a bundle is replayed', async t => {
  const {stdout} = await withSamples(t).efirig('replay', 'bundle.tar.gz', '--trust');
  t.regex(stdout, /^As recorded: script\.ts > a failure \[size=1\] \(failed\)$/m);
});
