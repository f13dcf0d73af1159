import {fileURLToPath} from 'node:url';

/** The folder of package.json. This file is one folder deeper under dist/ than in the source tree. */
export const packageRoot = fileURLToPath(
  new URL(import.meta.url.endsWith('.ts') ? '..' : '../..', import.meta.url),
);
