import {fileURLToPath} from 'node:url';

/** The folder of package.json. The built program, dist/harness/efirig.js, lies as deep in it as this file does. */
export const packageRoot = fileURLToPath(new URL('../..', import.meta.url));
