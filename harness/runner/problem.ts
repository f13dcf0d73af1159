import {AssertionError} from 'node:assert';
import {inspect, stripVTControlCharacters} from 'node:util';
import {isProgramFault, languageErrors, WrongOutput} from '../base/errors.ts';
import type {Step} from '../host/steps.ts';
import type {Declaration} from './declaration.ts';
import {lineIn, shown, stackOf} from './location.ts';
import {offerRealNames} from './misspelling.ts';
import {readSourceText} from './source-text.ts';
import type {Problem} from './verdict.ts';

/**
 * Says what was thrown, in which step, and on which line. `reached` is the line of a YAML scenario, and `objects` are
 * those of the API that the scenario has been given, by their usual names.
 */
export function describeProblem(
  error: unknown,
  {file, line: declared}: Declaration,
  step: Step | undefined,
  reached: number | undefined,
  objects: [string, unknown][],
): Problem {
  const line = reached ?? lineIn(file, step?.caller.stack) ?? lineIn(file, stackOf(error)) ?? declared;
  const isScenariosFault = lacksAwait(error) || (isProgramFault(error) && !isThrownOnPurpose(error, file));
  const hint =
    isScenariosFault && error instanceof TypeError && offerRealNames(error, sourceLine(file, line), objects);
  return {
    error,
    title: error instanceof WrongOutput ? error.stepTitle : step?.title,
    cause: [textOf(error, file, line).trimEnd(), hint].filter(Boolean).join('. '),
    location: `${shown(file)}:${line}`,
    isScenariosFault,
  };
}

function lacksAwait(error: unknown): boolean {
  return (
    error instanceof AssertionError && (error.actual instanceof Promise || error.expected instanceof Promise)
  );
}

/** As in `throw new RangeError('the firmware gave a size of 0')`, which is the scenario's way to fail. */
function isThrownOnPurpose(error: unknown, file: string): boolean {
  const innermost = /^\s+at .*/m.exec(stackOf(error) ?? '')?.[0];
  const line = lineIn(file, innermost);
  return line !== undefined && sourceLine(file, line).includes(`new ${(error as Error).name}(`);
}

function textOf(error: unknown, file: string, line: number): string {
  if (!(error instanceof Error)) return typeof error === 'string' ? error : `Thrown: ${inspect(error)}`;
  if (lacksAwait(error)) return 'This assertion was given a promise; put "await" before the step.';
  if (error instanceof AssertionError) {
    // assert.ok() quotes the source at the column of the compiled call, which is some other text.
    if (error.generatedMessage && error.operator === '==' && error.expected === true) {
      return `This assertion got ${inspect(error.actual)}:\n  ${sourceLine(file, line)}`;
    }
    // Node colours its differences when stderr is a terminal.
    return stripVTControlCharacters(error.message);
  }
  const isBuiltIn = languageErrors.some(kind => error instanceof kind);
  return isBuiltIn ? `${error.name}: ${error.message}` : error.message || error.name;
}

function sourceLine(file: string, line: number): string {
  try {
    return readSourceText(file).split('\n')[line - 1]?.trim() ?? '';
  } catch {
    return '(the file has changed since it was loaded)';
  }
}
