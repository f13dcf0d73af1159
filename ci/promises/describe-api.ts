// Writes out, a member a line, all that a user can reach from harness/index.ts.
import {join, relative} from 'node:path';
import {
  API,
  type Checker,
  isIntersectionType,
  isObjectType,
  isTypeReference,
  isUnionType,
  type Signature,
  SignatureKind,
  SymbolFlags,
  type Type,
  type Symbol as TypeSymbol,
} from 'typescript/sync';
import {packageRoot} from '../../harness/host/package-root.ts';

/** A type without a name is written in place, down to this depth. */
const deepest = 3;
/** The declarations of the UEFI types are the specification's, and their machinery is of no use in a diff. */
const opaque = /^harness\/uefi\/abi\//;

function fileOf(symbol: TypeSymbol): string {
  // Where the file system ignores case, TypeScript gives paths in lower case.
  return relative(packageRoot.toLowerCase(), symbol.declarations[0]?.path.toLowerCase() ?? '/');
}

const isOurs = (symbol: TypeSymbol): boolean => /^(harness|images|reports)\//.test(fileOf(symbol));

class Surface {
  readonly #checker: Checker;
  readonly #sections = new Map<string, string[]>();

  constructor(checker: Checker) {
    this.#checker = checker;
  }

  get text(): string {
    return [...this.#sections]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .flatMap(([title, lines]) => [title.split('\0')[0], ...lines.map(line => `  ${line}`)])
      .join('\n');
  }

  addModule(module: TypeSymbol, prefix = ''): void {
    const checker = this.#checker;
    for (const each of checker.getExportsOfModule(module)) {
      const symbol = each.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(each) : each;
      const name = prefix + each.name;
      if (symbol.flags & SymbolFlags.ValueModule) this.addModule(symbol, `${name}.`);
      else if (symbol.flags & SymbolFlags.Type) {
        const text = this.#show(checker.getDeclaredTypeOfSymbol(symbol), 0);
        this.#sections.set(`export type ${name}${text === name ? '' : ` = ${text}`}`, []);
      } else {
        const text = opaque.test(fileOf(symbol)) ? '' : `: ${this.#show(checker.getTypeOfSymbol(symbol), 0)}`;
        this.#sections.set(`export ${name}${text}`, []);
      }
    }
  }

  #show(type: Type | undefined, depth: number): string {
    if (type === undefined) return 'unknown';
    const checker = this.#checker;
    const symbol = type.getAliasSymbol() ?? type.getSymbol();
    const isNamed =
      symbol !== undefined && !symbol.name.startsWith('__') && Boolean(symbol.flags & SymbolFlags.Type);
    if (isNamed && symbol.flags & SymbolFlags.TypeParameter) return symbol.name;
    if (isNamed && isOurs(symbol) && !opaque.test(fileOf(symbol))) return this.#named(symbol);
    if (isNamed && !type.getAliasSymbol()) {
      const inner = isTypeReference(type) && !isOurs(symbol) ? checker.getTypeArguments(type) : [];
      const isContainer = /Array$|^Promise$|Map$|Set$/.test(symbol.name) && !/\d/.test(symbol.name);
      return isContainer
        ? `${symbol.name}<${inner.map(each => this.#show(each, depth)).join(', ')}>`
        : symbol.name;
    }
    return this.#inPlace(type, depth);
  }

  #inPlace(type: Type, depth: number): string {
    if (isUnionType(type)) {
      const choices = new Set(type.getTypes().map(each => this.#show(each, depth)));
      choices.delete('undefined');
      if (choices.has('true') && choices.delete('false')) choices.add('boolean').delete('true');
      return [...choices].sort().join(' | ');
    }
    if (!isObjectType(type) && !isIntersectionType(type)) return this.#checker.typeToString(type);
    if (depth >= deepest) return '…';
    if (this.#checker.isTupleType(type) && isTypeReference(type))
      return `[${this.#checker
        .getTypeArguments(type)
        .map(each => this.#show(each, depth + 1))
        .join(', ')}]`;
    const members = this.#members(type, depth + 1);
    return members.length === 1 && members[0]?.startsWith('(') ? members[0] : `{${members.join(', ')}}`;
  }

  #named(symbol: TypeSymbol): string {
    const title = `type ${symbol.name}\0${fileOf(symbol)}`;
    if (!this.#sections.has(title)) {
      this.#sections.set(title, []);
      const type = this.#checker.getDeclaredTypeOfSymbol(symbol);
      const hasMembers = isObjectType(type) || isIntersectionType(type);
      this.#sections.set(title, hasMembers ? this.#members(type, 0) : [`= ${this.#inPlace(type, 0)}`]);
    }
    return symbol.name;
  }

  #members(type: Type, depth: number): string[] {
    const checker = this.#checker;
    const isPublic = (member: TypeSymbol): boolean =>
      !/^(#|__)/.test(member.name) &&
      !fileOf(member).includes('node_modules/') &&
      !checker.getJsDocTagsOfSymbol(member).some(({name}) => name === 'internal');
    const property = (member: TypeSymbol): string =>
      `${member.name}${member.flags & SymbolFlags.Optional ? '?' : ''}: ${this.#show(checker.getTypeOfSymbol(member), depth)}`;
    return [
      ...checker.getSignaturesOfType(type, SignatureKind.Call).map(each => this.#call(each, depth)),
      ...checker.getIndexInfosOfType(type).map(({valueType}) => `[key]: ${this.#show(valueType, depth)}`),
      ...checker.getPropertiesOfType(type).filter(isPublic).map(property).sort(),
    ];
  }

  #call(signature: Signature, depth: number): string {
    const parameters = signature
      .getParameters()
      .map(each => `${each.name}: ${this.#show(this.#checker.getTypeOfSymbol(each), depth)}`);
    return `(${parameters.join(', ')}) => ${this.#show(signature.getReturnType(), depth)}`;
  }
}

export function describeApi(): string {
  const api = new API({cwd: packageRoot});
  try {
    const config = join(packageRoot, 'tsconfig.json');
    const checker = api.createSnapshot({openProjects: [config]}).getConfiguredProject(config)?.checker;
    const index = checker?.getSymbolOfSourceFile(join(packageRoot, 'harness/index.ts'));
    if (checker === undefined || index === undefined)
      throw new Error('TypeScript cannot open harness/index.ts');
    const surface = new Surface(checker);
    surface.addModule(index);
    return `${surface.text}\n`;
  } finally {
    api.close();
  }
}
