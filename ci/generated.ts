// Text files that are committed, because an install from git builds nothing.
import {z} from 'zod';
import * as api from '../harness/index.ts';
import {resultsSchema} from '../reports/results.ts';
import {scenarioJsonSchema} from './schemas/scenario.ts';

const json = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;

// A module cannot export names that it learns only as it runs.
function apiModule(): string {
  return `// Written by "npm run generate" from harness/index.ts.
import {start} from './start.js';

export const {
${Object.keys(api)
  .sort()
  .map(name => `  ${name},\n`)
  .join('')}} = start().api();
`;
}

/** What each file should hold, by its path in the package. */
export function generatedTexts(): Record<string, string> {
  return {
    'harness/bin/api.js': apiModule(),
    'schemas/scenario.json': json(scenarioJsonSchema()),
    // As input, so that the keys of a later version are allowed.
    'schemas/results.json': json(
      z.toJSONSchema(resultsSchema.meta({title: "efirig's results.json"}), {target: 'draft-7', io: 'input'}),
    ),
  };
}
