// `npm run generate`: writes the committed files that are made from others.
import {writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {packageRoot} from '../harness/host/package-root.ts';
import {generatedTexts} from './generated.ts';
import {updateGuests} from './guest/build.ts';

for (const [file, text] of Object.entries(generatedTexts())) writeFileSync(join(packageRoot, file), text);
await updateGuests();
