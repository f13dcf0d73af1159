// A file's source with a mark at each line, its functions, and the cases that reach the chosen line.
import {type Child, h} from '../../html/page/dom.ts';
import {printable} from '../../printable.ts';
import {tallyText} from '../share.ts';
import {casesIn} from './embedded.ts';
import {caseLinks, counted, link, pathHeading} from './links.ts';
import type {FileDetail, Overview, SourceFile} from './model.ts';
import {fragmentOf} from './places.ts';

export class FileView {
  readonly file: SourceFile;
  readonly elements: HTMLElement[];
  /** The part that scrolls. */
  readonly source = h('div', {class: 'source', tabindex: -1});
  readonly #overview: Overview;
  /** The ids of the cases in which each line ran. A line without code is absent. */
  readonly #cases = new Map<number, string[]>();
  readonly #lines = new Map<number, HTMLElement>();
  readonly #chosen = h('section', {class: 'chosen', 'aria-live': 'polite'});

  constructor(overview: Overview, file: SourceFile, {tree, text, lines, reachedBy}: FileDetail) {
    this.file = file;
    this.#overview = overview;
    for (const [index, line] of lines.entries())
      this.#cases.set(line, casesIn(overview, reachedBy[index] ?? 0));
    const texts = text === undefined ? [] : printable(text).replace(/\n$/, '').split('\n');
    // A line with code is shown even if the text is missing, or is not the build's and ends before it.
    for (const line of new Set([...texts.map((_, index) => index + 1), ...lines]))
      this.source.append(this.#lineElement(line, texts[line - 1]));
    const functions = functionList(file);
    // A link to the fragment that the page has already brings no hashchange.
    functions.addEventListener('click', ({target}) => {
      if (target instanceof HTMLAnchorElement && target.href === location.href)
        this.source.querySelector('[aria-current]')?.scrollIntoView();
    });
    this.elements = [heading(overview, file, tree), this.source, h('aside', {}, this.#chosen, functions)];
  }

  /** Marks a line and lists its cases. Returns its element, if the file has such a line. */
  choose(line: number | undefined): HTMLElement | undefined {
    const element = this.#lines.get(line ?? 0);
    this.source.querySelector('[aria-current]')?.removeAttribute('aria-current');
    element?.setAttribute('aria-current', 'true');
    const title = line === undefined ? 'Click a line to see the cases that reach it' : this.#verdict(line);
    this.#chosen.replaceChildren(h('h3', {}, title), caseLinks(this.#cases.get(line ?? 0) ?? []));
    this.#chosen.scrollTop = 0;
    return element;
  }

  #verdict(line: number): string {
    const cases = this.#cases.get(line);
    if (!this.#lines.has(line) && this.file.hasText) return `This file has no line ${line}`;
    if (cases === undefined) return `Line ${line} has no code in this build`;
    if (cases.length === 0) return `Line ${line} did not run in any case`;
    return `Line ${line} ran in ${cases.length} of ${counted(this.#overview.cases.length, 'case')}`;
  }

  #lineElement(line: number, text: string | undefined): HTMLElement {
    const count = this.#cases.get(line)?.length;
    const [tone, mark] =
      count === undefined
        ? ['', '']
        : count === 0
          ? ['bad', '✗ not run']
          : ['good', `✓ ${counted(count, 'case')}`];
    const href = fragmentOf({view: 'file', path: this.file.path, line});
    const element = h(
      'div',
      {class: `line ${tone}`},
      h('a', {href, tabindex: count === undefined && -1}, `${String(line).padStart(6)} ${mark}`),
      h('code', {}, text),
    );
    element.addEventListener('click', event => {
      if (event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      // Going from line to line must not fill the history.
      history.replaceState(history.state, '', href);
      this.choose(line);
    });
    this.#lines.set(line, element);
    return element;
  }
}

function heading({modules}: Overview, file: SourceFile, tree: string): HTMLElement {
  const owners = modules
    .filter(({files}) => files.includes(file.path))
    .flatMap(({name}, index): Child[] => [
      index === 0 ? ' Part of ' : ', ',
      link({view: 'module', name}, name),
    ]);
  const notices = [
    !file.hasText &&
      `The source could not be read in ${tree}, so only the numbers of the lines with code are shown.`,
    file.doubt !== undefined &&
      `The build may not have been made from this source, so marks may be at the wrong lines: ${file.doubt}`,
  ];
  return h(
    'article',
    {class: 'file'},
    pathHeading(file.path),
    h(
      'p',
      {class: 'facts'},
      `${tallyText(file)}. A line without a mark has no code in this build.`,
      ...owners,
    ),
    ...notices.map(text => text && h('p', {class: 'notice'}, printable(text))),
  );
}

function functionList({path, functions}: SourceFile): HTMLElement {
  const entries = functions.map(({name, firstLine: line, ran, total}) => {
    const tone = total === 0 ? 'quiet' : ran === 0 ? 'bad' : ran < total ? 'warn' : 'good';
    const figure = total === 0 ? 'no code' : `${ran} of ${total}`;
    return h(
      'p',
      {class: `function ${tone}`},
      link({view: 'file', path, line}, name),
      h('small', {class: tone}, figure),
    );
  });
  const title = entries.length > 0 ? 'Functions, and how many of their lines ran' : 'No functions are known';
  return h('section', {}, h('h3', {}, title), ...entries);
}
