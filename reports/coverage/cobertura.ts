// Cobertura's XML, by its coverage-04.dtd. A folder is a package, a file a class, and a function a method.
import {posix} from 'node:path';
import {attribute, text} from '../xml.ts';
import type {Coverage, CoveredFile} from './record.ts';
import {sumOf, type Tally} from './share.ts';
import {builtFunctionsOf, type FunctionWithLines, fileTally, type Line, linesOf, tallyOf} from './tally.ts';

// Nothing is indented or repeated without need, since GitLab takes no report above 10 MiB.
export function cobertura(coverage: Coverage): string {
  const files = coverage.files.filter(({lines}) => lines.length > 0);
  const folders = new Map<string, CoveredFile[]>();
  for (const file of files) {
    const folder = posix.dirname(file.path);
    folders.set(folder, [...(folders.get(folder) ?? []), file]);
  }
  const tally = sumOf(files.map(fileTally));
  const counts = `lines-covered="${tally.ran}" lines-valid="${tally.total}" branches-covered="0" branches-valid="0"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<coverage version="efirig" timestamp="${Date.now()}" ${rates(tally)} ${counts}>`,
    '<sources>',
    ...new Set(files.map(({tree}) => `<source>${text(tree)}</source>`)),
    '</sources>',
    '<packages>',
    ...[...folders].flatMap(([folder, members]) => [
      `<package name="${attribute(folder)}" ${rates(sumOf(members.map(fileTally)))}><classes>`,
      ...members.map(classElement),
      '</classes></package>',
    ]),
    '</packages>',
    '</coverage>\n',
  ].join('\n');
}

function classElement(file: CoveredFile): string {
  // Some readers join the classes of one name, even from different packages.
  const path = attribute(file.path);
  return [
    `<class name="${path}" filename="${path}" ${rates(fileTally(file))}>`,
    '<methods>',
    ...builtFunctionsOf(file).map(methodElement),
    '</methods>',
    linesElement(linesOf(file)),
    '</class>',
  ].join('\n');
}

// The class has all the lines. A method repeats only one, which tells a reader where it is and whether it ran.
function methodElement({name, lines}: FunctionWithLines): string {
  const line = linesElement(lines.toSorted((a, b) => b.hits - a.hits).slice(0, 1));
  return `<method name="${attribute(name)}" signature="" ${rates(tallyOf(lines))}>${line}</method>`;
}

function linesElement(lines: readonly Line[]): string {
  return `<lines>${lines.map(({number, hits}) => `<line number="${number}" hits="${hits}"/>`).join('')}</lines>`;
}

// The format demands the last two, which are not measured.
function rates({ran, total}: Tally): string {
  return `line-rate="${total === 0 ? 0 : Number((ran / total).toFixed(6))}" branch-rate="0" complexity="0"`;
}
