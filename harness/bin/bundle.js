// Usage: bundle.js OUTPUT
// Joins efirig and its libraries into one script, since Node spends most of a start on finding and linking files.
import {readdirSync, readFileSync} from 'node:fs';
import {join} from 'node:path';
import {fileURLToPath} from 'node:url';
import {build} from 'esbuild';
import {replaceFile} from '../host/replace-file.js';

const packageRoot = fileURLToPath(new URL('../..', import.meta.url));

/**
 * zod's `z` holds its messages in some sixty languages, which are half of its size.
 * @type {import('esbuild').Plugin}
 */
const englishOnly = {
  name: 'english-only',
  setup(bundler) {
    bundler.onLoad({filter: /zod[\\/]v4[\\/]locales[\\/]index\.js$/}, () => ({
      contents: "export {default as en} from './en.js';",
    }));
  },
};

/**
 * The licences of the libraries that went in, which must travel with their code.
 * @param {string[]} inputs
 */
function licences(inputs) {
  const folders = new Set(inputs.flatMap(path => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []));
  return [...folders].sort().map(folder => {
    /** @param {string} file */
    const read = file => readFileSync(join(packageRoot, folder, file), 'utf8');
    const {name, version, license} = JSON.parse(read('package.json'));
    const texts = readdirSync(join(packageRoot, folder)).filter(file => /^licen[cs]e/i.test(file));
    return [`== ${name} ${version} (${license})`, ...texts.map(read)].join('\n\n');
  });
}

const {outputFiles, metafile} = await build({
  entryPoints: ['harness/bin/program.ts'],
  absWorkingDir: packageRoot,
  bundle: true,
  write: false,
  metafile: true,
  platform: 'node',
  target: 'node20',
  format: 'cjs',
  // An installed package has no tsconfig.json, and that of the project around it must not apply.
  tsconfigRaw: {compilerOptions: {verbatimModuleSyntax: true}},
  // A script that node:vm runs cannot use import(). jiti needs that, so it stays outside.
  supported: {'dynamic-import': false},
  // Each byte is read at every start, and few commands use the last three.
  external: ['jiti', 'fast-check', 'pngjs', 'tar-stream'],
  minifyWhitespace: true,
  lineLimit: 200,
  legalComments: 'none',
  define: {'import.meta.url': 'programUrl'},
  banner: {js: "(function (require, programUrl) {'use strict'; const module = {};"},
  footer: {js: 'return module.exports;})'},
  logOverride: {'empty-import-meta': 'error'},
  plugins: [englishOnly],
});

const [file = ''] = process.argv.slice(2);
// esbuild escapes all but regular expressions. As ASCII the script takes half the memory, and needs no decoding.
const source = (outputFiles[0]?.text ?? '').replace(
  /[\u0080-\uffff]/g,
  character => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
);
replaceFile(`${file}.licences.txt`, licences(Object.keys(metafile.inputs)).join('\n\n'));
replaceFile(file, source);
