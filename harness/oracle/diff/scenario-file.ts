// Writes steps out as a scenario that `efirig run` takes.
import {mkdir, writeFile} from 'node:fs/promises';
import {join} from 'node:path';
import {inspect} from 'node:util';
import {printable} from '../../../reports/printable.ts';
import {InputError, messageOf} from '../../base/errors.ts';
import type {Step} from '../model/model.ts';

export interface Replay {
  subject: string;
  /** The name of its function, such as `virtioNet`. */
  nic: string;
  seed: number;
  steps: readonly Step[];
  message: string;
}

const literal = (value: unknown): string =>
  inspect(value, {
    depth: null,
    maxArrayLength: null,
    maxStringLength: null,
    breakLength: Number.POSITIVE_INFINITY,
    compact: true,
  });

function statement(step: Step): string {
  if ('advance' in step) return `twin.advance(${step.advance})`;
  if ('receive' in step) return `twin.step(${literal(step)})`;
  return `twin.call(${[step.call, ...(step.input ? [step.input] : [])].map(literal).join(', ')})`;
}

function scenarioText({subject, nic, seed, steps, message}: Replay): string {
  // The message can hold the guest's text, and JavaScript ends a comment at U+2028 and U+2029 too.
  const comment = printable(message).split(/[\n\r\u2028\u2029]/);
  return [
    `// Found by "efirig oracle diff --seed ${seed}".`,
    ...comment.map(line => `// ${line}`),
    `import {${nic}, oracleTwin, scenario} from 'efirig';`,
    '',
    `scenario('${subject} does as the model does', {tags: ['oracle']}, async () => {`,
    `  const twin = await oracleTwin({subject: '${subject}', nic: ${nic}});`,
    ...steps.map(step => `  await ${statement(step)};`),
    '  await twin.restart();',
    '});',
    '',
  ].join('\n');
}

/** Gives the path. It replaces no file, as an earlier one may have been edited since. */
export async function writeScenario(folder: string, replay: Replay): Promise<string> {
  const text = scenarioText(replay);
  const refuse = (error: unknown): never => {
    throw new InputError(
      `The scenario cannot be written (${messageOf(error)}); give another --out. It is:\n${text}`,
    );
  };
  await mkdir(folder, {recursive: true}).catch(refuse);
  for (let copy = 1; ; copy++) {
    const path = join(
      folder,
      `${replay.subject}-${replay.nic}-${replay.seed}${copy > 1 ? `-${copy}` : ''}.ts`,
    );
    try {
      await writeFile(path, text, {flag: 'wx'});
      return path;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') refuse(error);
    }
  }
}
