// The views that are lists: of the modules, of a module's or a folder's files, and of the functions.
import {type Child, h} from '../../html/page/dom.ts';
import {number} from '../../html/page/format.ts';
import {printable} from '../../printable.ts';
import {sumOf, tallyText} from '../share.ts';
import {casesIn} from './embedded.ts';
import {caseLinks, counted, pathHeading} from './links.ts';
import type {Module, Overview, SourceFile} from './model.ts';
import {type Row, table} from './table.ts';

const article = (...children: Child[]): HTMLElement => h('article', {}, ...children);
const facts = (text: string): HTMLElement => h('p', {class: 'facts'}, text);

function fileRow({path, hasText, doubt, ran, total}: SourceFile, folder = ''): Row {
  const note = hasText ? doubt && 'source in doubt' : 'no source';
  return {name: path.slice(folder.length), place: {view: 'file', path}, note, ran, total};
}

function startText(overview: Overview, {startedIn}: Module): string {
  const {length} = casesIn(overview, startedIn);
  return length === 0 ? 'never started' : `started in ${counted(length, 'case')}`;
}

export function modulesView(overview: Overview): HTMLElement {
  const rows = overview.modules.map((module): Row => {
    const {name, problem, ran, total} = module;
    const note = startText(overview, module) + (problem === undefined ? '' : `; no symbols: ${problem}`);
    return {name, place: {view: 'module', name}, note, ran, total};
  });
  return article(
    facts(
      "A module's figures are of its own files. The libraries that it links are under Files, where each line counts once.",
    ),
    table('Filter by name, "never started" or "no symbols"', rows),
  );
}

export function moduleView(overview: Overview, module: Module): HTMLElement {
  const cases = casesIn(overview, module.startedIn);
  const files = overview.files.filter(({path}) => module.files.includes(path));
  const {ran, total} = sumOf(files);
  return article(
    h('h2', {}, module.name),
    module.problem === undefined
      ? facts(`${tallyText(module)} in this module's own files.`)
      : h(
          'p',
          {class: 'notice'},
          `It has no symbols, so its lines are not measured: ${printable(module.problem)}`,
        ),
    (ran !== module.ran || total !== module.total) &&
      facts(
        'Other modules are built from these files too, and the figures below count a line that ran in any of them.',
      ),
    cases.length === 0
      ? facts('It never started.')
      : h('details', {}, h('summary', {}, `It ${startText(overview, module)}`), caseLinks(cases)),
    files.length > 0 &&
      table(
        'Filter the files',
        files.map(file => fileRow(file)),
      ),
  );
}

/** `files` are all that lie under `folder`, at any depth. */
export function folderView(folder: string, files: readonly SourceFile[]): HTMLElement {
  const subfolderOf = ({path}: SourceFile): string =>
    path.slice(folder.length, path.indexOf('/', folder.length) + 1);
  const rows = [...new Set(files.map(subfolderOf))].flatMap((name): Row[] => {
    const members = files.filter(file => subfolderOf(file) === name);
    if (name === '') return members.map(file => fileRow(file, folder));
    const note = counted(members.length, 'file');
    return [{name, place: {view: 'folder', path: folder + name}, note, ...sumOf(members)}];
  });
  return article(
    folder !== '' && pathHeading(folder),
    facts(`${tallyText(sumOf(files))} in ${counted(files.length, 'file')}.`),
    table(
      'Find a file here or in any folder below',
      rows,
      files.map(file => fileRow(file, folder)),
    ),
  );
}

export function functionsView({files}: Overview): HTMLElement {
  const rows = files.flatMap(({path, functions}) =>
    functions
      .filter(({total}) => total > 0)
      .map(({name, firstLine: line, ran, total}): Row => {
        return {name, place: {view: 'file', path, line}, note: path, ran, total};
      }),
  );
  const reached = number(rows.filter(({ran}) => ran > 0).length);
  return article(
    facts(`${reached} of ${counted(rows.length, 'function')} in the build ran, wholly or in part.`),
    table('Filter by name or path', rows),
  );
}
