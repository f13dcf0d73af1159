import {chmodSync, readdirSync, readFileSync, utimesSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {module, project} from '../cli/testing/project.ts';

test('a scenario file may use all of TypeScript, and of both module systems', async t => {
  const {efirig, dir} = project(t, {
    'a.ts': module(`import data from './lib/data.json';
      import {late} from './lib/late';
      namespace Titles { export const first = 'namespace'; }
      const named = (target: {title?: string}) => { target.title = 'decorator'; };
      @named class Decorated {}
      let disposed = '';
      { using _ = {[Symbol.dispose]: () => { disposed = 'using'; }}; }
      const {plain} = await import('./lib/' + 'plain.mjs');
      const words = [Titles.first, Decorated.title, disposed, data.word, late, plain, require('./lib/old.cjs')];
      scenario([...words, import.meta.url].join(' '), () => {});`),
    'lib/data.json': '{"word": "json"}',
    'lib/late.ts': `export const late: string = await Promise.resolve('await');`,
    'lib/plain.mjs': module(`export const plain = typeof boot;`),
    'lib/old.cjs': `module.exports = 'require';`,
  });
  t.like(await efirig('list', 'a.ts'), {
    stderr: '',
    stdout: `a.ts > namespace decorator using json await function require file://${dir}/a.ts`,
  });
});

test('transpiled code is used again, but not after an edit, nor if others can write to the cache', async t => {
  const {shell, write, dir} = project(t, {'a.ts': module(`scenario('first', () => {});`)});
  const list = async () => (await shell('export XDG_CACHE_HOME=cache; efirig list a.ts')).stdout;
  const cache = join(dir, 'cache/efirig/scenarios');
  const changeCached = (from: string) => {
    const entry = join(cache, ...readdirSync(cache));
    writeFileSync(entry, readFileSync(entry, 'utf8').replace(from, 'cached'));
  };
  t.is(await list(), 'a.ts > first');
  changeCached('first');
  t.is(await list(), 'a.ts > cached');
  write('a.ts', module(`scenario('other', () => {});`));
  t.is(await list(), 'a.ts > other');
  changeCached('other');
  chmodSync(cache, 0o777);
  t.is(await list(), 'a.ts > other');
});

test('transpiled code that has not been used for 30 days is removed', async t => {
  const source = module(`scenario('a', () => {});`);
  const {shell, dir} = project(t, {'used.ts': source, 'unused.ts': source, 'new.ts': source});
  const list = (file: string) => shell(`export XDG_CACHE_HOME=cache; efirig list ${file}`);
  const cache = join(dir, 'cache/efirig/scenarios');
  await list('unused.ts');
  const [unused] = readdirSync(cache);
  await list('used.ts');
  const longAgo = new Date(Date.now() - 31 * 86_400_000);
  for (const name of readdirSync(cache)) utimesSync(join(cache, name), longAgo, longAgo);
  await list('used.ts');
  await list('new.ts');
  t.is(readdirSync(cache).length, 2);
  t.false(readdirSync(cache).includes(unused));
});

test("a case's inputs are the files that its own code reads, also while a shared module loads", async t => {
  const {efirig, results, dir} = project(t, {
    'a.ts': module(`import './shared.ts';
      import fs from 'node:fs';
      import {promisify} from 'node:util';
      import library from 'library';
      fs.readFileSync('of-a.txt');
      scenario('a', async rig => { await promisify(fs.readFile)('promisified.txt'); library(); rig.skip('done'); });`),
    'b.ts': module(`import './shared.ts';
      import {createReadStream} from 'fs';
      const {read} = await import('./' + 'computed.ts');
      scenario('b', async rig => { read(); await createReadStream('streamed.txt').toArray(); rig.skip('done'); });`),
    'shared.ts': `import {readFile} from 'node:fs/promises'; await readFile('shared.txt');`,
    'computed.ts': `import fs from 'fs'; export const read = () => fs.readFileSync('computed.txt');`,
    'node_modules/library/index.js': `module.exports = () => require('fs').readFileSync('of-library.txt');`,
    ...Object.fromEntries(
      ['of-a', 'computed', 'promisified', 'streamed', 'shared', 'of-library'].map(name => [
        `${name}.txt`,
        name,
      ]),
    ),
  });
  t.regex((await efirig('run', 'a.ts', 'b.ts')).stdout, /0 failed, 2 skipped/);
  t.deepEqual(
    results().results.map(({inputs}) => inputs?.map(({path}) => path.replace(`${dir}/`, '')).sort()),
    [
      ['a.ts', 'of-a.txt', 'promisified.txt', 'shared.ts', 'shared.txt'],
      ['b.ts', 'computed.txt', 'shared.ts', 'shared.txt', 'streamed.txt'],
    ],
  );
});
