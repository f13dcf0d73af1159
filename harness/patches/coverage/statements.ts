// Tells the statements in a C function from its other lines. A line table cannot: it lacks both the lines that never
// have code and those whose code the compiler has merged with another's.
import type {SourceFunction} from '../../../reports/coverage/record.ts';
import {declaration} from '../../coverage/c-source.ts';

export interface Statement {
  /** Those that it is spread over. */
  lines: number[];
  /** Whether a part of it may be left out when the rest runs. */
  branches: boolean;
}

const endOfLine = /([;{}):]|\belse|\bdo)$/;
const structure = /[{};]|\b(else|do)\b|^\s*(case\b[^:]*|\w+\s*):/g;

/** `code` is the lines of the file, without comments. */
export function statementsIn(code: readonly string[], {firstLine, lastLine}: SourceFunction): Statement[] {
  const statements: Statement[] = [];
  let open = {text: '', lines: [] as number[]};
  let [isInBody, isInDirective] = [false, false];
  for (let line = firstLine; line <= lastLine; line++) {
    let text = code[line - 1]?.trim() ?? '';
    const isDirective: boolean = isInDirective || text.startsWith('#');
    isInDirective = isDirective && text.endsWith('\\');
    if (isDirective || text === '' || !(isInBody || text.includes('{'))) continue;
    if (!isInBody) text = text.slice(text.indexOf('{'));
    isInBody = true;
    open = {text: `${open.text} ${text}`, lines: [...open.lines, line]};
    const isInParentheses = open.text.split('(').length > open.text.split(')').length;
    if (line < lastLine && (isInParentheses || !endOfLine.test(text))) continue;
    const rest = open.text.replace(structure, ' ').trim();
    // As in "if (Failed) return Report (", whose arguments follow on other lines.
    const hasOwnCondition = /\b(if|while)\b/.test(rest) && open.text.includes(';');
    if (rest !== '' && !declaration.test(rest))
      statements.push({lines: open.lines, branches: hasOwnCondition || /&&|\|\||\?|\bfor\b/.test(rest)});
    open = {text: '', lines: []};
  }
  return statements;
}
