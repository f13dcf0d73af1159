// What the summaries of a comparison and of a series are made of, as plain text for a mail and as Markdown.
import wrapAnsi from 'wrap-ansi';
import {code, html} from './markdown.ts';
import {coverageFigure, coverageOutline} from './patch-coverage-text.ts';
import {printable} from './printable.ts';
import type {Measured} from './tested.ts';

/** What mailing lists ask for, with room for quoting. */
const mailColumns = 72;

/** One without values is left out. */
export type Fact = [label: string, values: readonly (string | undefined)[]];

/** The lines of `text`, the first of them after `first`, and the others indented as far. */
export function paragraph(text: string, first = ''): string[] {
  return wrapAnsi(printable(text).replace(/\s+/g, ' '), mailColumns - first.length, {hard: true})
    .split('\n')
    .map((line, at) => (at === 0 ? first : ' '.repeat(first.length)) + line);
}

/** Broken so that a shell still takes it as one command, unless a single word is longer than a line. */
export function commandText(command: string | undefined): string[] {
  const [indent, goesOn] = ['    ', ' \\'];
  const lines: string[] = [];
  for (const word of command?.match(/(?:'[^']*'|\\.|\S)+/g) ?? []) {
    const fits = lines.length > 0 && `${indent}${lines.at(-1)} ${word}${goesOn}`.length <= mailColumns;
    lines.push(fits ? `${lines.pop()} ${word}` : word);
  }
  return lines.flatMap((line, at) => paragraph(at < lines.length - 1 ? line + goesOn : line, indent));
}

export const commandHtml = (command: string | undefined): string[] =>
  command === undefined ? [] : [`<pre>${html(command)}</pre>`];

const known = (values: Fact[1]): string[] => values.filter(value => value !== undefined);

export function factsText(facts: readonly Fact[]): string[] {
  return facts.flatMap(([label, values]) =>
    known(values).flatMap((value, at) =>
      paragraph(value, at === 0 ? `  ${label}: ` : ' '.repeat(label.length + 4)),
    ),
  );
}

export function factsHtml(facts: readonly Fact[]): string {
  const items = facts.flatMap(([label, values]) =>
    known(values).length > 0 ? `<li>${label}: ${known(values).map(code).join('<br>')}</li>` : [],
  );
  return `<ul>${items.join('')}</ul>`;
}

export function measuredSentence({coverage, coverageProblem}: Measured): string | undefined {
  const sentence = coverage ? coverageFigure(coverage) : coverageProblem;
  return sentence && `${sentence}.`;
}

export function measuredText(measured: Measured, indent = ''): string[] {
  const sentence = measuredSentence(measured);
  const outline = measured.coverage ? coverageOutline(measured.coverage) : [];
  return [
    ...(sentence === undefined ? [] : paragraph(sentence, indent)),
    ...outline.flatMap(({title, items}) => [
      ...paragraph(title, `${indent}  * `),
      ...items.flatMap(item => paragraph(item, `${indent}    - `)),
    ]),
  ];
}

export function measuredHtml({coverage, coverageProblem}: Measured): string[] {
  if (coverage === undefined) return coverageProblem === undefined ? [] : [`<p>${code(coverageProblem)}</p>`];
  const files = coverageOutline(coverage).map(
    ({title, items}) =>
      `<li>${code(title)}<ul>${items.map(item => `<li>${code(item)}</li>`).join('')}</ul></li>`,
  );
  return [
    [`<details><summary>${html(coverageFigure(coverage))}</summary><ul>`, ...files, '</ul></details>'].join(
      '\n',
    ),
  ];
}
