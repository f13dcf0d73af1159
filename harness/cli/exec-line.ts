// Tells efirig's words from the application's in the command line of `efirig exec`.
import {InputError} from '../base/errors.ts';
import {cacheOptions, firmwareOptions} from './firmware-flags.ts';
import {runOptions, textOption} from './run-flags.ts';

export const execOptions = {
  ...firmwareOptions,
  ...cacheOptions,
  machine: {...textOption, describe: 'A YAML machine to run it on; its steps are not run'},
  disk: {...textOption, describe: 'A folder, whose copy is the disk that the application starts from'},
  timeout: {
    ...textOption,
    describe: 'How long the application may run, such as 90s',
    defaultDescription: '60s',
  },
  strict: runOptions.strict,
  coverage: runOptions.coverage,
  out: {...textOption, describe: 'A folder for results and logs', defaultDescription: 'none are kept'},
} as const;

const options = new Map<string, {type: string}>(
  Object.entries(execOptions).map(([name, option]) => [`--${name}`, option]),
);
const flagOf = (word: string): string => word.replace(/=.*/s, '');

/**
 * cargo puts the application's arguments right after its name, with no "--". So they begin after "--", or else at the
 * first word after the application that is no flag of efirig's. The line of any other command is all efirig's.
 */
export function splitCommandLine(words: readonly string[]): {own: string[]; passed: string[]} {
  if (words[0] !== 'exec') return {own: [...words], passed: []};
  const dashes = words.indexOf('--');
  const [application = words.length, firstArgument = words.length] = otherWords(words);
  if (dashes === application) {
    const [name, ...passed] = words.slice(dashes + 1);
    const path = name === undefined ? [] : [name.startsWith('-') ? `./${name}` : name];
    return {own: [...words.slice(0, dashes), ...path], passed};
  }
  if (dashes >= 0) return {own: words.slice(0, dashes), passed: words.slice(dashes + 1)};
  return {own: words.slice(0, firstArgument), passed: words.slice(firstArgument)};
}

/** Where the words are that are neither efirig's flags nor their values. Any flag before the first counts as efirig's. */
function otherWords(words: readonly string[]): number[] {
  const places: number[] = [];
  for (let at = 1; at < words.length; at++) {
    const word = words[at] as string;
    if (options.get(word)?.type === 'string') at++;
    else if (options.has(flagOf(word))) continue;
    else if (places.length > 0 || word === '--' || !word.startsWith('-')) places.push(at);
  }
  return places;
}

/** Without "--", a misplaced or misspelt --firmware would go to the application, which would pass on another firmware. */
export async function refuseDoubtfulArguments(
  words: readonly string[],
  passed: readonly string[],
): Promise<void> {
  if (words.includes('--')) return;
  const {distance} = await import('fastest-levenshtein');
  for (const word of passed.map(flagOf)) {
    const flag = [...options.keys()].find(name => distance(name, word) <= (name.length > 7 ? 2 : 0));
    if (flag === undefined) continue;
    throw new InputError(
      `"${word}" may be meant for the application, or as efirig's ${flag}; put "--" after efirig's flags and before the application's`,
    );
  }
}
