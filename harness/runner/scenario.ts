import {InputError} from '../base/errors.ts';
import {validate} from '../input/validate.ts';
import type {Declaration} from './declaration.ts';
import type {Rig} from './rig.ts';
import {
  type ScenarioOptions,
  scenarioOptionsSchema,
  titleSchema,
  type VariantValue,
} from './scenario-options.ts';

export type {Rig, ScenarioOptions};

type Body = (rig: Rig) => unknown;

let collected: Declaration[] | undefined;

/** Declares a scenario. Call it while the file loads; `efirig run` calls `body` once for each variant. */
export function scenario(title: string, body: Body): void;
export function scenario<const Axes extends Record<string, readonly VariantValue[]>>(
  title: string,
  options: Omit<ScenarioOptions, 'variants'> & {variants?: Axes | undefined},
  body: (rig: Rig & {readonly variant: {[Axis in keyof Axes]: Axes[Axis][number]}}) => unknown,
): void;
export function scenario(
  title: string,
  second: ScenarioOptions | Body,
  third?: (rig: never) => unknown,
): void {
  if (collected === undefined) {
    throw new InputError(
      'scenario() works only at the top level of a file that "efirig run" loads; elsewhere, use boot()',
    );
  }
  const [options, body] = third === undefined ? [{}, second] : [second, third];
  if (typeof body !== 'function') {
    throw new InputError("scenario() takes its body last: scenario('title', {options}, async rig => {...})");
  }
  const {file, line} = declaringFrame();
  collected.push({
    title: validate(titleSchema, title, "The scenario's title"),
    options: validate(scenarioOptionsSchema, options, `The options of "${title}"`),
    file,
    line,
    lastLine: line + body.toString().split('\n').length - 1,
    run: rig => body(rig as never),
  });
}

/** The scenarios that are declared while `load` runs. */
export async function collect(load: () => Promise<void>): Promise<Declaration[]> {
  const declarations: Declaration[] = [];
  collected = declarations;
  try {
    await load();
    return declarations;
  } finally {
    collected = undefined;
  }
}

// A scenario belongs to the module whose top level is running: not to a support function that it went
// through, and not to a module that imports this one. That is the last frame before the loader's.
function declaringFrame(): {file: string; line: number} {
  const {prepareStackTrace, stackTraceLimit} = Error;
  const holder: {stack?: NodeJS.CallSite[]} = {};
  Error.prepareStackTrace = (_, callSites) => callSites;
  Error.stackTraceLimit = 100;
  Error.captureStackTrace(holder, scenario);
  const frames = (holder.stack ?? []).filter(frame => frame.getFileName());
  Object.assign(Error, {prepareStackTrace, stackTraceLimit});
  const loader = frames.findIndex(frame =>
    /^node:|[\\/]jiti[\\/](dist|lib)[\\/]|[\\/](runner[\\/]load-modules|harness[\\/]efirig)\./.test(
      frame.getFileName() ?? '',
    ),
  );
  const frame = loader < 0 ? frames.at(-1) : frames[loader - 1];
  return {file: frame?.getFileName() ?? '', line: frame?.getLineNumber() ?? 1};
}
