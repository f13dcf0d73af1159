import {extname} from 'node:path';
import {fileURLToPath} from 'node:url';
import {createJiti} from 'jiti';
import {InputError, messageOf} from '../base/errors.ts';
import {didYouMean} from '../input/validate.ts';
import type {Declaration} from './declaration.ts';
import {lineIn, shown, stackOf} from './location.ts';
import {providedApi} from './provided-api.ts';
import {collect} from './scenario.ts';
import {readSourceText} from './source-text.ts';
import {noteReadsOfScenarios, noteSource} from './sources.ts';
import {SourceError, transpile} from './transpile.ts';

const api = providedApi();
noteReadsOfScenarios();

// What module loaders and `await` look for on any module.
const probedNames = new Set(['then', 'catch', 'finally', 'default', '__esModule', 'module.exports']);

// Scenario files run without the type checker. A misspelt import would be undefined, and the TypeError
// that follows would be blamed on the firmware.
const checkedApi = new Proxy(
  {...api, __esModule: true},
  {
    // jiti wraps the module, and reads only the names that it claims to have.
    has: (target, name): boolean => name in target || (typeof name === 'string' && !probedNames.has(name)),
    get(target, name): unknown {
      if (typeof name === 'symbol' || name in target || probedNames.has(name))
        return Reflect.get(target, name);
      throw new InputError(`efirig has no "${name}"${didYouMean(name, Object.keys(api))}`);
    },
  },
);

/** Runs TypeScript and JavaScript files, each once, and gives the scenarios that they declare. */
export async function loadModules(files: readonly string[]): Promise<Declaration[]> {
  const jiti = createJiti(import.meta.url, {
    // jiti would keep its cache beside the user's files, or in a folder that all users share.
    fsCache: false,
    virtualModules: {efirig: checkedApi},
    transform(options) {
      // A module that is imported by an absolute or computed path has not been noted yet.
      noteSource(options.filename ?? '');
      return {code: transpile(options)};
    },
  });
  const declarations = await collect(async () => {
    for (const file of files) {
      const inputs = noteSource(file);
      if (jiti.cache[file]?.loaded) continue;
      try {
        // Forced, since Node itself would load plain JavaScript, and would not find 'efirig'.
        const options = {filename: file, ext: extname(file), async: true, forceTranspile: true};
        await inputs.run(() => jiti.evalModule(readSourceText(file), options));
      } catch (error) {
        throw refusal(file, error);
      }
    }
  });
  return declarations.map(each =>
    each.file.startsWith('file:') ? {...each, file: fileURLToPath(each.file)} : each,
  );
}

function refusal(file: string, error: unknown): InputError {
  if (error instanceof SourceError) return error;
  // Node has the name of the module only in its message.
  const isMissing =
    error instanceof Error && 'code' in error && String(error.code).endsWith('MODULE_NOT_FOUND');
  const missing = isMissing && /'(.*)'/.exec(messageOf(error))?.[1];
  const cause = missing
    ? `cannot find "${missing}"; correct the path, or install the package`
    : messageOf(error);
  const line = lineIn(file, stackOf(error));
  return new InputError(`${shown(file)}${line === undefined ? '' : `:${line}`}: ${cause}`);
}
