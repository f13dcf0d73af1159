import {
  type Document,
  isAlias,
  isMap,
  isNode,
  isPair,
  isScalar,
  isSeq,
  LineCounter,
  type Node,
  parseAllDocuments,
  Scalar,
  visit,
  type YAMLMap,
} from 'yaml';
import {z} from 'zod';
import {ImageError} from '../../../images/image-error.ts';
import {InputError, messageOf} from '../../base/errors.ts';
import {warn} from '../../host/warn.ts';
import {shown} from '../location.ts';
import {readSourceText} from '../source-text.ts';
import {guidInBraces, trapInScalar} from './traps.ts';

/** The way from a document's top to one of its values. */
export type Path = readonly PropertyKey[];

// The library weighs each use of an alias by the aliases inside it, so nesting reaches this quickly.
const maxAliasCount = 1000;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

/** The documents of a YAML file, without the empty ones. */
export function readDocuments(file: string): YamlSource[] {
  const lineCounter = new LineCounter();
  // The library's own check for repeated keys compares each with all before it.
  const options = {lineCounter, prettyErrors: false, merge: true, stringKeys: true, uniqueKeys: false};
  const text = readSourceText(file);
  const documents = parseAllDocuments(text, options);
  if (documents.some(({errors}) => errors.length > 0)) refusePastedText(file, text);
  return documents
    .map(document => new YamlSource(file, document, lineCounter, text))
    .filter(({value}) => value !== null);
}

// Scenarios are copied out of bug reports, and the parser's words for what comes along do not name it.
function refusePastedText(file: string, text: string): void {
  for (const [index, line] of text.split('\n').entries()) {
    const where = `${shown(file)}:${index + 1}`;
    if (line.startsWith('```')) throw new InputError(`${where}: this is a Markdown fence; remove the line`);
    if (/^ *(- +)*(-|[\w./-]+:)?\u00a0/.test(line)) {
      throw new InputError(
        `${where}: this line has a no-break space (U+00A0); put a plain space in its place`,
      );
    }
  }
}

/** One document: its value, and the line of each part of it. */
export class YamlSource {
  readonly file: string;
  readonly value: unknown;
  readonly #document: Document;
  readonly #lines: LineCounter;

  constructor(file: string, document: Document, lines: LineCounter, text: string) {
    this.file = file;
    this.#document = document;
    this.#lines = lines;
    const [fault] = [...document.errors, ...document.warnings];
    if (fault) {
      const needsQuotes = [
        'BAD_DQ_ESCAPE',
        'BLOCK_AS_IMPLICIT_KEY',
        'BAD_SCALAR_START',
        'TAG_RESOLVE_FAILED',
        'NON_STRING_KEY',
      ];
      const cure = needsQuotes.includes(fault.code) ? "; if this is text, put it in 'single quotes'" : '';
      throw this.#refusalAt(fault.pos[0], `${fault.message}${cure}`);
    }
    this.#inspect(text);
    try {
      this.value = document.toJS({maxAliasCount});
    } catch (error) {
      const tooMany = `aliases expand more than ${maxAliasCount} times; write the values out`;
      throw this.refusal([], error instanceof ReferenceError ? tooMany : messageOf(error));
    }
  }

  /** The line of the value at `path`, or of as much of the way there as the document has. */
  lineOf(path: Path): number {
    return this.#lines.linePos(this.#offsetOf(path)).line;
  }

  refusal(path: Path, message: string): InputError {
    const where = path.length > 0 ? `${z.core.toDotPath(path)}: ` : '';
    return this.#refusalAt(this.#offsetOf(path), `${where}${message}`);
  }

  /** Validates the value that was found at `path`. */
  check<T>(schema: z.ZodType<T>, value: unknown, path: Path): T {
    const result = schema.safeParse(value, {error: inYamlWords});
    if (result.success) return result.data;
    const {issues} = result.error;
    // A misspelt key also leaves the right one missing, which says less.
    const unknown = issues.find(issue => issue.code === 'unrecognized_keys');
    if (unknown) {
      const owner = [...path, ...unknown.path];
      const where = owner.length > 0 ? `${z.core.toDotPath(owner)}: ` : '';
      const keyPath = [...owner, ...unknown.keys.slice(0, 1)];
      const cure = this.#isCutAtComma(owner, unknown.keys[0])
        ? ". In {braces} a comma ends a value; if this is part of the text before it, put all that in 'quotes'"
        : '';
      throw this.#refusalAt(this.#offsetOf(keyPath), where + unknown.message + cure);
    }
    throw this.refusal([...path, ...(issues[0]?.path ?? [])], issues[0]?.message ?? 'invalid');
  }

  /** Runs `action`, and gives a refusal that it throws the line of `path`. */
  at<T>(path: Path, action: () => T): T {
    try {
      return action();
    } catch (error) {
      throw error instanceof InputError || error instanceof ImageError
        ? this.refusal(path, error.message)
        : error;
    }
  }

  /** Looks at each node as it is written. One pass serves for all, since a document may have 100,000 files. */
  #inspect(text: string): void {
    const anchors = new Map<string, Node>();
    const refusalAt = (node: Node, message: string): InputError =>
      this.#refusalAt(node.range?.[0] ?? 0, message);
    visit(this.#document, {
      Alias(_, alias, ancestors) {
        const target = anchors.get(alias.source);
        if (target !== undefined && !ancestors.includes(target)) return;
        const cause = target
          ? 'is inside its own anchor'
          : "has no anchor; if it is text, put it in 'quotes'";
        throw refusalAt(alias, `the alias *${alias.source} ${cause}`);
      },
      Value: (place, node, ancestors) => {
        if (node.anchor) anchors.set(node.anchor, node);
        if (place === 'key') return undefined;
        if (isMap(node)) {
          const twice = repeatedKey(node);
          if (twice) throw refusalAt(twice, `"${twice.value}" is given twice; keys must be unique`);
          const guid = guidInBraces(node);
          return guid === undefined
            ? undefined
            : Object.assign(new Scalar(`{${guid}}`), {anchor: node.anchor, range: node.range});
        }
        const owner = ancestors.findLast(isPair)?.key;
        const key = isScalar(owner) ? String(owner.value) : '';
        const trap = isScalar(node) ? trapInScalar(node, key, text) : undefined;
        if (trap === undefined) return undefined;
        const refusal = refusalAt(node, `${key}: ${trap.message}`);
        if (trap.isCertain) throw refusal;
        warn(refusal.message);
        return undefined;
      },
    });
  }

  #isCutAtComma(owner: Path, key: string | undefined): boolean {
    const map = this.#document.getIn(owner);
    const index =
      isMap(map) && map.flow ? map.items.findIndex(item => isScalar(item.key) && item.key.value === key) : -1;
    return isMap(map) && index > 0 && map.items[index]?.value === null;
  }

  #offsetOf(path: Path): number {
    let node: unknown = this.#document.contents;
    let offset = this.#document.contents?.range?.[0] ?? 0;
    for (const key of path) {
      if (isAlias(node)) node = node.resolve(this.#document);
      const pair = isMap(node)
        ? node.items.find(item => isScalar(item.key) && item.key.value === key)
        : undefined;
      const start = isSeq(node) ? node.items[Number(key)] : pair?.key;
      if (!isNode(start)) break;
      offset = start.range?.[0] ?? offset;
      node = pair ? pair.value : start;
    }
    return offset;
  }

  #refusalAt(offset: number, message: string): InputError {
    return new InputError(`${shown(this.file)}:${this.#lines.linePos(offset).line}: ${message}`);
  }
}

function repeatedKey({items}: YAMLMap): Scalar | undefined {
  const seen = new Set<unknown>();
  for (const {key} of items) {
    if (!isScalar(key) || key.value === '<<') continue;
    if (seen.has(key.value)) return key;
    seen.add(key.value);
  }
  return undefined;
}

function inYamlWords(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code !== 'invalid_type') return undefined;
  if (issue.input === undefined) return 'this key is required';
  if (issue.input === null) return 'this has no value; give it one, or remove it';
  if (
    ['number', 'int', 'boolean'].includes(issue.expected) &&
    /^(\d+|true|false)$/.test(String(issue.input)) &&
    typeof issue.input === 'string'
  ) {
    return `expected ${issue.expected === 'boolean' ? 'true or false' : 'a number'}, without quotes`;
  }
  const [, digits] = /^(?:0x)?([\da-f]{1,4})h?$/i.exec(String(issue.input)) ?? [];
  if (['number', 'int'].includes(issue.expected) && typeof issue.input === 'string' && digits !== undefined)
    return `expected a number; in hexadecimal, write 0x${digits}, without quotes`;
  const words: Record<string, string> = {
    string: "text; put it in 'quotes'",
    array: 'a list, such as [a, b]',
    object: 'keys and values, such as {key: value}',
    record: 'keys and values, such as {key: value}',
    boolean: 'true or false',
  };
  return `expected ${words[issue.expected] ?? `a ${issue.expected === 'int' ? 'whole number' : issue.expected}`}`;
}
