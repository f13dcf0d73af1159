// coverage/index.html. No source, name or case stands in it as markup: all is deflated JSON, which the script in page/ shows.
import {createHash} from 'node:crypto';
import {createRequire} from 'node:module';
import {fileURLToPath} from 'node:url';
import {deflateSync} from 'node:zlib';
import {htmlOpening} from '../html/document.ts';
import {printable} from '../printable.ts';
import type {FileDetail, Overview} from './page/model.ts';
import {type Coverage, type CoveredFile, membersOf} from './record.ts';
import {style} from './style.ts';
import {fileTally, functionsOf, tallyOf} from './tally.ts';

export function coveragePage(coverage: Coverage): string {
  const script = pageScript();
  const policy = [
    "default-src 'none'",
    `script-src ${allowed(script)}`,
    `style-src ${allowed(style)}`,
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    "require-trusted-types-for 'script'",
  ];
  return [
    htmlOpening,
    '<meta charset="utf-8">',
    `<meta http-equiv="Content-Security-Policy" content="${policy.join('; ')}">`,
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    '<title>efirig: coverage</title>',
    '<link rel="icon" href="data:,">',
    `<style>${style}</style>`,
    '<body>',
    '<p id="no-script">This report needs JavaScript. If a CI system is showing it, download it and open the file.</p>',
    packed('overview', overviewOf(coverage)),
    ...coverage.files.map((file, index) => packed(`file-${index}`, detailOf(file))),
    `<script>${script}</script>`,
    '',
  ].join('\n');
}

function overviewOf({cases, caseSets, modules, files}: Coverage): Overview {
  return {
    cases,
    caseSets,
    modules: modules.map(({name, sha256, symbols, problem, startedIn, files, lineCount, linesThatRan}) => {
      const hasNamesake = modules.some(other => other.name === name && other.sha256 !== sha256);
      return {
        name: printable(hasNamesake ? `${name} (${sha256.slice(0, 8)})` : name),
        problem: symbols === undefined ? (problem ?? 'none were found') : undefined,
        startedIn,
        files,
        ran: membersOf(linesThatRan).length,
        total: lineCount,
      };
    }),
    files: files.map(file => ({
      path: file.path,
      hasText: file.text !== undefined,
      doubt: file.doubt,
      functions: functionsOf(file).map(({name, firstLine, lines}) => ({name, firstLine, ...tallyOf(lines)})),
      ...fileTally(file),
    })),
  };
}

const detailOf = ({tree, text, lines, reachedBy}: CoveredFile): FileDetail => ({
  tree,
  text,
  lines,
  reachedBy,
});

function packed(id: string, value: Overview | FileDetail): string {
  const base64 = deflateSync(JSON.stringify(value), {level: 2}).toString('base64');
  return `<script type="text/plain" id="${id}">${base64}</script>`;
}

const allowed = (content: string): string =>
  `'sha256-${createHash('sha256').update(content).digest('base64')}'`;

function pageScript(): string {
  const esbuild: typeof import('esbuild') = createRequire(import.meta.url)('esbuild');
  const {outputFiles} = esbuild.buildSync({
    // This file and the program that it is bundled into, dist/harness/efirig.js, lie equally deep.
    absWorkingDir: fileURLToPath(new URL('../..', import.meta.url)),
    entryPoints: ['reports/coverage/page/main.ts'],
    bundle: true,
    write: false,
    target: 'es2022',
    // An installed package has no tsconfig.json, and that of the project around it must not apply.
    tsconfigRaw: {},
  });
  return outputFiles.map(({text}) => text).join('');
}
