import {readdirSync, readFileSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {packageRoot} from '../host/package-root.ts';

const harness = join(packageRoot, 'harness');
const sources = readdirSync(harness, {recursive: true, encoding: 'utf8'}).filter(
  path => /\.[jt]s$/.test(path) && !/^platform\/|\.test\.ts$|(^|\/)testing\//.test(path),
);

const linesWith = (pattern: RegExp, paths: string[]): string[] =>
  paths.flatMap(path =>
    readFileSync(join(harness, path), 'utf8')
      .split('\n')
      .flatMap((line, index) => (pattern.test(line) ? `${path}:${index + 1}: ${line.trim()}` : [])),
  );

test('no source outside platform/ names a processor or a board, or asks which it has', t => {
  const signs = [
    /(?<!0)x86|(?<![\da-z])(x64|ia32|amd64|i386|aarch64|aa64|arm64)|(boot|ovmf\w*)(x64|aa64)|0x(8664|aa64)\b/,
    /q35|i440fx|\bl?apic\b|0xfe[ce]0_?0|0x402\b|isa-(debug|serial)|\bide\.[\d$]|\b(r[isb]p|rflags)\b/,
    /platform\.(efi)?architecture [!=]=|[!=]== [\w.]*platform\.architecture/,
  ];
  t.true(sources.length > 100);
  t.deepEqual(linesWith(new RegExp(signs.map(({source}) => source).join('|'), 'i'), sources), []);
});

test('the probe and the tracker have no assembly outside the header for each processor', t => {
  const files = ['guest/probe', 'guest/tracker'].flatMap(folder =>
    readdirSync(join(packageRoot, folder)).map(name => `../${folder}/${name}`),
  );
  const places = linesWith(/__asm|__builtin_ia32|ms_abi|0xfe[ce]0/, files).map(line => line.split(':')[0]);
  t.deepEqual([...new Set(places)], ['../guest/probe/aarch64.h', '../guest/probe/x86.h']);
});
