// The entry of the bundle. A module is evaluated when it is first required, so a command pays only for what it uses.
import {provideApi} from '../runner/provided-api.ts';

/** What `import 'efirig'` gives. */
export const api = (): typeof import('../index.ts') => require('../index.ts');

/** Runs the command in `process.argv`, and ends the process. */
export const cli = (): void => require('../cli/main.ts');

provideApi(api);
