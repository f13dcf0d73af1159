import {InputError} from '../base/errors.ts';
import {type BootOptions, settingsIn} from '../machine/options.ts';
import type {Declaration} from './declaration.ts';
import {shown} from './location.ts';
import type {Policy, ScenarioOptions, Variant, VariantValue} from './scenario-options.ts';

const mostVariants = 10_000;

/** One variant of one scenario: what gets run and judged. */
export interface Case {
  id: string;
  /** The part of the id before the title. */
  fileName: string;
  /** The part of the id after the file: the title and the variant. */
  name: string;
  declaration: Declaration;
  variant: Variant;
  /** Among the cases of its file. A worker finds it by this if its title depends on the time or on chance. */
  position: number;
}

interface Combination {
  variant: Variant;
  /** A word for each axis that was given as an array. */
  labels: string[];
}

/** The cases of one file. `policies` select among those that a scenario declares, or stand in when it declares none. */
export function casesOf(
  file: {path: string; name: string},
  declarations: readonly Declaration[],
  policies: readonly Policy[],
): Case[] {
  return declarations
    .filter(each => each.file === file.path)
    .flatMap(each => expand(each, file.name, policies))
    .map((each, position) => ({...each, position}));
}

function expand(
  declaration: Declaration,
  fileName: string,
  policies: readonly Policy[],
): Omit<Case, 'position'>[] {
  const {title, options, file, line} = declaration;
  const count = Object.values(axesOf(options, policies)).reduce<number>(
    (product, values) => product * [values].flat().length,
    1,
  );
  if (count > mostVariants) {
    throw new InputError(
      `${shown(file)}:${line}: "${title}" has ${count} variants, and a scenario may have at most ${mostVariants}; loop over some values inside it`,
    );
  }
  return variantsOf(options, policies).map(({variant, labels}) => {
    const name = labels.length > 0 ? `${title} [${labels.join(', ')}]` : title;
    return {id: `${fileName} > ${name}`, fileName, name, declaration, variant};
  });
}

type Axes = Record<string, VariantValue | readonly VariantValue[] | undefined>;

function axesOf(options: ScenarioOptions, policies: readonly Policy[]): Axes {
  const policy = options.policy ?? (policies.length > 0 ? policies : undefined);
  return {policy, usbController: options.usbController, ...options.variants};
}

export function variantsOf(options: ScenarioOptions, policies: readonly Policy[]): Combination[] {
  let combinations: Combination[] = [{variant: {}, labels: []}];
  for (const [axis, values] of Object.entries(axesOf(options, policies))) {
    if (values === undefined) continue;
    combinations = combinations.flatMap(({variant, labels}) =>
      [values].flat().map(value => ({
        variant: {...variant, [axis]: value},
        labels: Array.isArray(values) ? [...labels, label(axis, value)] : labels,
      })),
    );
  }
  return combinations.filter(
    ({variant}) => policies.length === 0 || policies.some(wanted => wanted === variant.policy),
  );
}

// "true" or "512" alone would say nothing.
function label(axis: string, value: VariantValue): string {
  return typeof value === 'string' ? value : `${axis}=${value}`;
}

/** What a scenario's options and variant say about its machines. Keys that say nothing are left out. */
export function bootDefaults(options: ScenarioOptions, {policy, usbController}: Variant): BootOptions {
  const {timeout} = options;
  return {...settingsIn({...options, policy, usbController}), ...(timeout !== undefined && {timeout})};
}
