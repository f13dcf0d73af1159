// Makes the bundle in dist/. The compiler adds the type declarations and the report's page.
import {mkdirSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {execaNode} from 'execa';
import {packageRoot} from '../harness/host/package-root.ts';
import {areGuestsCurrent} from './guest/build.ts';

const folder = join(packageRoot, 'dist/harness');

mkdirSync(join(folder, 'cli'), {recursive: true});
const bundler = join(packageRoot, 'harness/bin/bundle.js');
await execaNode(bundler, [join(folder, 'efirig.js')], {nodeOptions: [], stdio: 'inherit'});
writeFileSync(join(folder, 'cli/main.js'), "import '../../../harness/bin/efirig.js';\n");

if (!areGuestsCurrent()) console.error('The programs in guest/ are older than their C: npm run generate');
