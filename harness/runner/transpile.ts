// Turns a scenario's TypeScript into the CommonJS that jiti runs, with every line where it was.
import {createHash} from 'node:crypto';
import {existsSync, readFileSync} from 'node:fs';
import {dirname, join} from 'node:path';
import {Script} from 'node:vm';
import {createJiti, type TransformOptions} from 'jiti';
import {transform} from 'sucrase';
import {InputError} from '../base/errors.ts';
import {packageRoot} from '../host/package-root.ts';
import {isInside, shown} from './location.ts';
import {readSourceText} from './source-text.ts';

export class SourceError extends InputError {}

/** Beside the built program: the code of the shipped suite, by a hash of each file's text. */
export const transpiledName = 'scenarios.json';
let built: Record<string, string> | undefined;

// Sucrase would drop a namespace, leaves import() and import.meta to Node, and writes a require() of its own.
const beyondSucrase = /\b(?:namespace|module)\s+[\w.$]+\s*\{|\bimport\s*[.(]|\brequire\s*[(=]/;

/** Babel takes most of a second to start, so it gets only the files that Sucrase cannot do, faulty ones too. */
export function transpile(options: TransformOptions): string {
  // jiti reads every imported file as UTF-8.
  const file = {...options, source: readSourceText(options.filename ?? '')};
  return fromBuild(file) ?? withSucrase(file) ?? withBabel(file);
}

/** The content of `transpiledName` for these files. */
export function transpileAhead(files: readonly string[]): string {
  const entries = files.map(filename => {
    const options = {filename, source: readSourceText(filename), ts: filename.endsWith('ts'), async: true};
    return [keyOf(options), withSucrase(options)];
  });
  return JSON.stringify(Object.fromEntries(entries));
}

function keyOf({source, ts, async}: TransformOptions): string {
  return createHash('sha1').update(`${ts} ${async} ${source}`).digest('hex');
}

function fromBuild(options: TransformOptions): string | undefined {
  if (!isInside(join(packageRoot, 'scenarios'), options.filename ?? '')) return undefined;
  const file = new URL(transpiledName, import.meta.url);
  built ??= existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : {};
  return built?.[keyOf(options)];
}

function withSucrase({source, ts, async}: TransformOptions): string | undefined {
  if (beyondSucrase.test(source)) return undefined;
  try {
    const {code} = transform(source, {
      transforms: ts ? ['typescript', 'imports'] : ['imports'],
      disableESTransforms: true,
    });
    // Node's own modules have nothing to wait for, and come sooner by require().
    const linked = async ? code.replace(/\brequire\((?=['"](?!node:))/g, 'await jitiImport(') : code;
    // Sucrase passes on some syntax errors, and syntax that is too new for this Node.
    new Script(`(async () => {${linked}\n})`);
    return linked;
  } catch {
    return undefined;
  }
}

function withBabel(options: TransformOptions): string {
  const {filename = ''} = options;
  const code = createJiti(import.meta.url, {fsCache: false}).transform(options);
  const [, report] = /^exports\.__JITI_ERROR__ = (.*)$/s.exec(code) ?? [];
  if (report === undefined) return code;
  const {line, message} = JSON.parse(report) as {line: number; message: string};
  const cause = message
    .replace(`${filename}: `, '')
    .replace(`${dirname(filename)}: `, '')
    .trim();
  throw new SourceError(`${shown(filename)}:${line || 1}: syntax error: ${cause}`);
}
