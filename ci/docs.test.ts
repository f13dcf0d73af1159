// The manual against the product: its examples, command lines, paths and links.
import {existsSync, readdirSync, readFileSync} from 'node:fs';
import {dirname, join} from 'node:path';
import test from 'ava';
import {execa} from 'execa';
import {project} from '../harness/cli/testing/project.ts';
import {packageRoot as root} from '../harness/host/package-root.ts';
import * as api from '../harness/index.ts';
import {loadYaml, loadYamlMachine} from '../harness/runner/yaml/load.ts';

/** What a TypeScript example that imports nothing may take for granted, besides every export. */
const preamble = `
  import assert from 'node:assert/strict';
  import {randomBytes} from 'node:crypto';
  import {${Object.keys(api).join(', ')}} from 'efirig';
  import type {Network, Rig, Uefi, UsbDevice, Vm} from 'efirig';
  declare const rig: Rig, vm: Vm, uefi: Uefi, lan: Network, device: UsbDevice, frame: Uint8Array;
`.replaceAll('\n', '');

/** The files that YAML examples name. */
const namedFiles = {
  'build/loader.efi': '',
  'chaos-key.efi': '',
  'AudioDxe.efi': '',
  'ChimeDxe.efi': '',
  'chime.wav': api.tone({frequency: 660, duration: '10ms'}).toWav(),
  'keyboard.bin': read('scenarios/usb/keyboard-descriptors.txt'),
};

function read(path) {
  return readFileSync(join(root, path), 'utf8');
}

const fence = /^```(\w*)\n(.*?)^```$/gms;
const pageNames = readdirSync(join(root, 'docs')).filter(name => name.endsWith('.md'));
const pages = ['README.md', ...pageNames.map(name => `docs/${name}`)].map(path => {
  const text = read(path);
  return {path, text, prose: text.replace(fence, '')};
});

const blocks = pages.flatMap(({path, text}) =>
  [...text.matchAll(fence)].map(({1: language, 2: code, index}) => {
    const line = text.slice(0, index).split('\n').length;
    // With `padding` before it, errors give the line in the page.
    return {path, language, code, name: `${path}-${line}`, padding: '\n'.repeat(line)};
  }),
);
const blocksIn = (...languages) => blocks.filter(({language}) => languages.includes(language));
const spans = pages.flatMap(({path, prose}) =>
  [...prose.matchAll(/`([^`]+)`/g)].map(([, code]) => ({path, code})),
);

function moduleOf({code, padding}) {
  // An example of efirig's own source starts with its path.
  const home = /^\/\/ (\S+\.ts)\n/.exec(code)?.[1];
  if (home) return padding + code.replaceAll(" from '.", ` from '${join(root, dirname(home))}/.`);
  return /^import /m.test(code) ? padding + code : `${preamble}{${padding}${code}}`;
}

/** The flags of each command by its words, such as "image ls". Another test holds this file to --help. */
function readCommands() {
  const everywhere = ['-h', '--help', '--version'];
  const sections = read('ci/promises/cli.txt')
    .split(/^efirig/m)
    .slice(1);
  return new Map(sections.map(text => [/^[a-z ]*/.exec(text)[0].trim(), [...everywhere, ...flagsIn(text)]]));
}

function flagsIn(text) {
  return text.match(/(?<![\w-])--?[a-z][a-z-]*/g) ?? [];
}

test('TypeScript examples have the right types', async t => {
  const examples = blocksIn('ts').map(block => [`${block.name}.mts`, moduleOf(block)]);
  // Plain `strict`, as in a user's project.
  const compilerOptions = {
    noUncheckedIndexedAccess: false,
    rewriteRelativeImportExtensions: false,
    allowImportingTsExtensions: true,
    typeRoots: [join(root, 'node_modules/@types')],
    paths: {
      efirig: [join(root, 'harness/index.ts')],
      ava: [join(root, 'node_modules/ava/entrypoints/main.d.mts')],
    },
  };
  const config = {
    extends: join(root, 'tsconfig.json'),
    compilerOptions,
    include: examples.map(([name]) => name),
  };
  const {options} = project(t, {...Object.fromEntries(examples), 'tsconfig.json': JSON.stringify(config)});
  const {stdout, exitCode} = await execa(join(root, 'node_modules/.bin/tsc'), options);
  t.deepEqual({stdout, exitCode}, {stdout: '', exitCode: 0});
});

test('YAML examples load', t => {
  const {dir, write} = project(t, namedFiles);
  for (const {name, code, padding} of blocksIn('yaml')) {
    const file = `${name.replace('/', '-')}.yaml`;
    write(file, padding + code);
    const load = /^steps:/m.test(code) ? loadYaml : loadYamlMachine;
    t.notThrows(() => load(join(dir, file)));
  }
});

test('the commands and flags in the manual are those that exist', t => {
  const commands = readCommands();
  const everyFlag = new Set([...commands.values()].flat());
  const lines = blocksIn('sh', 'console').flatMap(({path, language, code}) =>
    code
      .replaceAll('\\\n', '')
      .split('\n')
      .filter(line => language === 'sh' || line.startsWith('$ '))
      .map(line => ({path, code: line.replace(/(^| )#.*/, '')})),
  );
  const wrong = [];
  const shown = new Set();
  for (const {path, code} of [...lines, ...spans]) {
    const [, line] = /(?:^|[$|&=] |npx |\()efirig ([a-z-][^)]*)/.exec(code) ?? [];
    if (line === undefined && !code.startsWith('--')) continue;
    let allowed = everyFlag;
    if (line !== undefined) {
      const [first, second = ''] = line.split(' ');
      const hasSecond =
        /^[a-z]/.test(second) && [...commands.keys()].some(each => each.startsWith(`${first} `));
      const command = first.startsWith('-') ? '' : hasSecond ? `${first} ${second}` : first;
      if (!commands.has(command)) wrong.push(`${path}: there is no "efirig ${command}"`);
      allowed = new Set(commands.get(command));
      shown.add(command);
    }
    for (const flag of flagsIn(line?.replace(/ [|>&].*/, '') ?? code)) {
      if (!allowed.has(flag)) wrong.push(`${path}: there is no ${flag} for "${code}"`);
      shown.add(flag);
    }
  }
  t.deepEqual(wrong, []);
  const missing = [...commands.keys(), ...everyFlag].filter(name => !/^-\w$/.test(name) && !shown.has(name));
  t.deepEqual(missing, [], 'The manual leaves these out');
});

test('links, anchors and paths lead somewhere', t => {
  const anchorsOf = path =>
    pages
      .find(page => page.path === path)
      ?.prose.match(/(?<=^#+ ).*/gm)
      .map(heading =>
        heading
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
  const deadLinks = pages.flatMap(({path, prose}) =>
    [...prose.matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].flatMap(([link, file, anchor]) => {
      const target = file ? join(dirname(path), file) : path;
      const isLive = anchor ? anchorsOf(target)?.includes(anchor) : existsSync(join(root, target));
      return isLive ? [] : `${path}: ${link}`;
    }),
  );
  t.deepEqual(deadLinks, []);
  const paths = spans.filter(({code}) =>
    /^(ci|guest|harness|images|launch|reports|scenarios|schemas)\/[\w./-]*$/.test(code),
  );
  t.deepEqual(
    paths.filter(({code}) => !existsSync(join(root, code))),
    [],
  );
  const unlisted = pageNames.filter(name => !pages[0].prose.includes(`](docs/${name})`));
  t.deepEqual(unlisted, [], "The README's table leaves these out");
});

test("the README's example passes", async t => {
  const [{code}] = blocksIn('ts').filter(({path}) => path === 'README.md');
  const [command, file] = /^efirig run (\S+)/m.exec(pages[0].text);
  const {shell, results} = project(t, {[file]: code});
  const {exitCode, stdout, stderr} = await shell(command);
  t.is(exitCode, 0, stdout + stderr);
  t.deepEqual(
    results().results.map(({status}) => status),
    ['passed', 'passed'],
  );
});
