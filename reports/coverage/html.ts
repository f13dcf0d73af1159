// coverage/index.html. No source, name or case stands in it as markup: all is deflated JSON, which the script in page/ shows.
import {createRequire} from 'node:module';
import {fileURLToPath} from 'node:url';
import {deflateSync} from 'node:zlib';
import {htmlPage, numbered} from '../html/document.ts';
import {printable} from '../printable.ts';
import type {FileDetail, Overview} from './page/model.ts';
import {type Coverage, type CoveredFile, membersOf} from './record.ts';
import {style} from './style.ts';
import {fileTally, functionsOf, tallyOf} from './tally.ts';

export function coveragePage(coverage: Coverage): string {
  const files = coverage.files.map(file => packed(detailOf(file)));
  const data = [
    ['overview', packed(overviewOf(coverage))] satisfies [string, string],
    ...numbered('file', files),
  ];
  return htmlPage({title: 'efirig: coverage', style, script: pageScript(), data});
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

const packed = (value: Overview | FileDetail): string =>
  deflateSync(JSON.stringify(value), {level: 2}).toString('base64');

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
