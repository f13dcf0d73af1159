import {existsSync, readdirSync, readFileSync} from 'node:fs';
import {dirname, join} from 'node:path';
import test from 'ava';
import {packageRoot} from '../harness/host/package-root.ts';

/** A part imports only from those that come after it. A file that lies directly in harness/ is a part by itself. */
const order = [
  'ci',
  'scenarios',
  ...'cli history bundle index.ts runner vm screen trace nvram usb devices audio oracle console uefi net qemu input'
    .split(' ')
    .map(name => `harness/${name}`),
  'reports',
  'images',
];
/** The loader hands the public API to a scenario that imports 'efirig'. */
const exceptions = ['harness/runner/load-modules.ts imports harness/index.ts'];

const sources = new Map(
  ['ci', 'harness', 'images', 'launch', 'reports', 'scenarios']
    .flatMap(top => readdirSync(join(packageRoot, top), {recursive: true}).map(name => join(top, name)))
    .filter(file => /\.[jt]s$/.test(file))
    .map(file => [file, readFileSync(join(packageRoot, file), 'utf8')]),
);
const shipped = [...sources.keys()].filter(file => !/\.test\.ts$|\/testing\/|^launch\//.test(file));

function importsOf(file) {
  const statements = /^(?:import|export)\b[^;'`]*?(?:\bfrom |(?<=import ))'([^']+)'|\bimport\('([^']+)'\)/gm;
  return [...sources.get(file).matchAll(statements)]
    .map(([, fixed, dynamic]) => fixed ?? dynamic)
    .map(name => (name.startsWith('.') ? join(dirname(file), name) : name));
}

const partOf = file => file.split('/', file.startsWith('harness/') ? 2 : 1).join('/');
const edges = shipped.flatMap(file =>
  importsOf(file)
    .filter(target => sources.has(target) && partOf(target) !== partOf(file))
    .map(target => ({from: partOf(file), to: partOf(target), text: `${file} imports ${target}`}))
    .filter(({text}) => !exceptions.includes(text)),
);

test('imports go one way', t => {
  const folders = [...new Set(shipped.map(partOf))].filter(part => !part.endsWith('.ts'));
  t.deepEqual(
    folders.filter(folder => !order.includes(folder)),
    [],
    'give each new folder its place in the order',
  );
  const rank = part => order.indexOf(part);
  const isBackwards = ({from, to}) =>
    rank(from) >= 0 && rank(to) >= 0 ? rank(to) < rank(from) : !from.startsWith('harness/') && from !== 'ci';
  t.deepEqual(
    edges.filter(isBackwards).map(({text}) => text),
    [],
  );
});

test('no part leads back to itself, not even through a file of its own in harness/', t => {
  // What remains, once all that leads nowhere or comes from nowhere has gone, is the cycles.
  let left = edges;
  for (let count = 0; count !== left.length; ) {
    count = left.length;
    const [starts, ends] = ['from', 'to'].map(end => new Set(left.map(edge => edge[end])));
    left = left.filter(({from, to}) => starts.has(to) && ends.has(from));
  }
  t.deepEqual(
    left.map(({text}) => text),
    [],
  );
});

test("scenarios import only 'efirig', Node's modules and each other", t => {
  const isAllowed = name =>
    /^(efirig$|node:)/.test(name) || (name.startsWith('scenarios/') && existsSync(join(packageRoot, name)));
  const wrong = shipped
    .filter(file => file.startsWith('scenarios/'))
    .flatMap(file => importsOf(file).flatMap(name => (isAllowed(name) ? [] : `${file} imports ${name}`)));
  t.deepEqual(wrong, []);
});

test('every export is named in a file that imports its module', t => {
  const exports = /^export (?:async |abstract )?(const|function\*?|class|type|interface) (\w+)/gm;
  const words = new Map();
  for (const [file, text] of sources) {
    const own = new Set(text.match(/[\w$]+/g));
    for (const target of importsOf(file)) words.set(target, [...(words.get(target) ?? []), own]);
  }
  // The benchmarks are loaded by their names, and the report's page by the names of its compiled files.
  const dead = shipped
    .filter(file => !/^(ci\/bench|reports\/html\/page)\//.test(file))
    .flatMap(file => {
      const text = sources.get(file);
      // A type may be exported for the sake of a signature beside it.
      const isUsed = ([, kind, name]) =>
        words.get(file)?.some(set => set.has(name)) ||
        (/type|interface/.test(kind) && text.match(new RegExp(`\\b${name}\\b`, 'g')).length > 1);
      return [...text.matchAll(exports)]
        .filter(each => !isUsed(each))
        .map(([, , name]) => `${file}: ${name}`);
    });
  t.deepEqual(dead, []);
});
