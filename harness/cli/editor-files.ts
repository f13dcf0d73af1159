// What tells an editor about efirig, also where it is installed globally and no node_modules is near.
import {realpathSync} from 'node:fs';
import {createRequire} from 'node:module';
import {dirname, isAbsolute, join, relative} from 'node:path';
import {pathToFileURL} from 'node:url';
import {packageRoot} from '../host/package-root.ts';
import {isInside} from '../runner/location.ts';

/** Relative if efirig is installed in this project, so that the file holds for every checkout of it. */
function pathFrom(dir: string, target: string): string {
  const [project = ''] = target.split('/node_modules/');
  const folder = realpathSync(dir);
  return isInside(project, folder) ? `./${relative(folder, target)}`.replace('./../', '../') : target;
}

export function tsconfigFor(dir: string): string {
  const nodeTypes = createRequire(import.meta.url).resolve('@types/node/package.json');
  // An install from git has only the second.
  const types = ['dist/harness/index.d.ts', 'harness/index.ts'];
  const compilerOptions = {
    target: 'es2023',
    lib: ['es2023'],
    module: 'preserve',
    moduleDetection: 'force',
    allowImportingTsExtensions: true,
    strict: true,
    skipLibCheck: true,
    noEmit: true,
    types: ['node'],
    typeRoots: [pathFrom(dir, dirname(dirname(nodeTypes)))],
    paths: {efirig: types.map(file => pathFrom(dir, join(packageRoot, file)))},
  };
  return `// For editors and tsc; efirig does not read it.\n${JSON.stringify({compilerOptions}, null, 2)}\n`;
}

export function schemaCommentFor(dir: string): string {
  const path = pathFrom(dir, join(packageRoot, 'schemas/scenario.json'));
  return `# yaml-language-server: $schema=${isAbsolute(path) ? pathToFileURL(path) : path}\n`;
}
