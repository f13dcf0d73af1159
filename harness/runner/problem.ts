import {AssertionError} from 'node:assert';
import {inspect, stripVTControlCharacters} from 'node:util';
import type {Step} from '../steps.ts';
import type {Declaration} from './declaration.ts';
import {lineIn, shown, stackOf} from './location.ts';
import {readSourceText} from './source-text.ts';
import type {Problem} from './verdict.ts';

/** Says what was thrown, in which step, and on which line. `reached` is the line of a YAML scenario. */
export function describeProblem(
  error: unknown,
  {file, line: declared}: Declaration,
  step: Step | undefined,
  reached: number | undefined,
): Problem {
  const line = reached ?? lineIn(file, step?.caller.stack) ?? lineIn(file, stackOf(error)) ?? declared;
  const text = textOf(error, file, line).trimEnd();
  return {error, message: step ? `${step.title}\n${text}` : text, location: `${shown(file)}:${line}`};
}

function textOf(error: unknown, file: string, line: number): string {
  if (!(error instanceof Error)) return typeof error === 'string' ? error : `Thrown: ${inspect(error)}`;
  if (error instanceof AssertionError) {
    // assert.ok() quotes the source at the column of the compiled call, which is some other text.
    if (error.generatedMessage && error.operator === '==' && error.expected === true) {
      return `This assertion got ${inspect(error.actual)}:\n  ${sourceLine(file, line)}`;
    }
    // Node colours its differences when stderr is a terminal.
    return stripVTControlCharacters(error.message);
  }
  const isBuiltIn = [TypeError, RangeError, ReferenceError, SyntaxError].some(kind => error instanceof kind);
  return isBuiltIn ? `${error.name}: ${error.message}` : error.message || error.name;
}

function sourceLine(file: string, line: number): string {
  try {
    return readSourceText(file).split('\n')[line - 1]?.trim() ?? '';
  } catch {
    return '(the file has changed since it was loaded)';
  }
}
