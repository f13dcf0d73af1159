import {existsSync} from 'node:fs';
import type {Argv} from 'yargs';
import {InputError, messageOf} from '../base/errors.ts';
import type {Selection} from '../runner/select.ts';

export interface SelectionArguments {
  paths: string[] | undefined;
  policy: string[] | undefined;
  grep: string | undefined;
  tag: string[] | undefined;
}

/** The arguments by which `run` and `list` choose scenarios. */
export function selectionOptions(yargs: Argv): Argv<SelectionArguments> {
  const text = {type: 'string', requiresArg: true} as const;
  // nargs, so that a path after the flag is not taken for another value.
  const texts = {...text, array: true, nargs: 1} as const;
  return yargs
    .positional('paths', {
      type: 'string',
      array: true,
      describe: 'Scenario files or folders',
      defaultDescription: './scenarios, else the shipped suite',
    })
    .options({
      grep: {...text, describe: 'Only scenarios whose id or title matches this regular expression'},
      tag: {...texts, describe: 'Only scenarios with this tag; repeat it for any of several'},
      policy: {...texts, describe: 'Under connect-all, fast-boot or no-usb; repeat it for several'},
    });
}

export async function readSelection({
  paths = [],
  policy = [],
  grep,
  tag = [],
}: SelectionArguments): Promise<Selection> {
  const {oneOf, validate} = await import('../input/validate.ts');
  const {policies} = await import('../machine/options.ts');
  // In "--policy connect-all fast-boot" the second name arrives among the paths.
  const isPolicy = (word: string): boolean =>
    policy.length > 0 && policies.some(name => name === word) && !existsSync(word);
  const names = [...policy.flatMap(list => list.split(',')), ...paths.filter(isPolicy)];
  return {
    paths: paths.filter(word => !isPolicy(word)),
    policies: [...new Set(names)].map(name => validate(oneOf(policies), name, '--policy')),
    grep: grep === undefined ? undefined : pattern(grep),
    tags: tag,
  };
}

function pattern(source: string): RegExp {
  try {
    return new RegExp(source);
  } catch (error) {
    throw new InputError(
      `--grep: ${messageOf(error)}; put a backslash before each of ( ) [ ] * + ? that is plain text`,
    );
  }
}
