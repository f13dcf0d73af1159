// Which file may import which, checked by Biome; and what nothing imports, found by Knip (see knip.json).
import {readdirSync, rmSync, writeFileSync} from 'node:fs';
import {basename} from 'node:path';
import test, {type ExecutionContext} from 'ava';
import {execa} from 'execa';

/** Each of these imports only from those after it. So the core, machine, imports none of the features before it. */
const harnessOrder = [
  ...['bin', 'cli', 'patches', 'index.ts', 'runner', 'checks', 'vm', 'allocations'],
  ...['coverage', 'debug', 'policy', 'ipxe', 'screen', 'audio', 'oracle', 'symbols', 'applications'],
  'machine',
  ...['nvram', 'iscsi', 'usb', 'devices', 'console', 'uefi', 'net'],
  ...['platform', 'qemu', 'input', 'host', 'base'],
];
const order = ['ci', 'scenarios', ...harnessOrder.map(name => `harness/${name}`), 'reports', 'images'];

/** A Biome override by which these files, but for tests and their support, may not import what `group` matches. */
function forbid(files: string, group: string[], message: string) {
  return {
    includes: [files, '!**/*.test.ts', '!**/testing/**', '!**/samples/**'],
    linter: {
      rules: {style: {noRestrictedImports: {level: 'error', options: {patterns: [{group, message}]}}}},
    },
  };
}

// Biome matches an import as it is written. One that leaves its part starts with "../", and names the other part.
const importsOf = (part: string) =>
  part === 'harness/index.ts'
    ? ['../index.ts', '../../index.ts', '../../../index.ts', '../**/harness/index.ts']
    : [`../**/${basename(part)}/**`];

const biomeConfiguration = {
  linter: {
    rules: {suspicious: {noImportCycles: {level: 'error', options: {ignoreTypes: false}}}},
  },
  overrides: [
    ...order.map((part, place) =>
      forbid(
        part.endsWith('.ts') ? part : `${part}/**`,
        ['efirig', ...order.slice(0, place).flatMap(importsOf)],
        `${part} may import only what comes after it in the order of ci/imports.test.ts`,
      ),
    ),
    forbid(
      'scenarios/**',
      [
        '**',
        '!efirig',
        '!node:*',
        '!node:*/*',
        '!./**',
        '!../**',
        ...['ci', 'harness', 'reports', 'images'].flatMap(importsOf),
      ],
      "Scenarios import only 'efirig', Node's modules and each other",
    ),
  ],
};

async function passes(t: ExecutionContext, tool: string, ...words: string[]) {
  const {failed, all} = await execa(tool, words, {preferLocal: true, all: true, reject: false});
  t.false(failed, all);
}

test('everything in harness/ has its place in the order', t => {
  t.deepEqual(readdirSync('harness').sort(), harnessOrder.toSorted());
});

test.serial('imports follow the order and make no cycle, not even through types', async t => {
  // Biome takes the folder of its configuration for the project, and finds nothing wrong outside that.
  const file = 'imports.biome.json';
  writeFileSync(file, JSON.stringify(biomeConfiguration));
  t.teardown(() => rmSync(file));
  const flags = [
    '--only=noImportCycles',
    '--only=noRestrictedImports',
    '--reporter=concise',
    '--max-diagnostics=none',
  ];
  await passes(
    t,
    'biome',
    'lint',
    `--config-path=${file}`,
    ...flags,
    'ci',
    'scenarios',
    'harness',
    'reports',
    'images',
  );
});

test("types come by import statements, since Biome does not follow import('./file.ts').Type", async t => {
  const inlineType = String.raw`typeof import\('\.|import\('\.[^']*'\)\.[A-Z]`;
  const files = ['*.ts', ':!*.test.ts', ':!harness/bin'];
  t.is(
    (await execa('git', ['grep', '--untracked', '-nE', inlineType, '--', ...files], {reject: false})).stdout,
    '',
  );
});

test.serial('no file, export or dependency is unused', passes, 'knip');
