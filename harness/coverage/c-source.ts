// What can be told from the text of a C file without compiling it.
import type {SourceFunction} from '../../reports/coverage/record.ts';

const commentOrLiteral =
  /\/\*[\s\S]*?(?:\*\/|$)|\/\/(?:\\\r?\n|[^\n])*|"(?:\\\r?[\s\S]|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'/g;
const directive = /^[ \t]*#[ \t]*(\w*)(?:\\\r?\n|[^\n])*/;

/** The text with every line in its place, but with no comments, and with a 0 for each line of a literal. */
export function withoutComments(text: string): string {
  return text.replace(commentOrLiteral, found => found.replace(/[^\n]+/g, found.startsWith('/') ? ' ' : '0'));
}

/** The lines that are neither blank nor only a comment. They count from 1. */
export function codeLinesIn(text: string): Set<number> {
  const lines = withoutComments(text).split('\n');
  return new Set(lines.flatMap((line, index) => (line.trim() === '' ? [] : index + 1)));
}

/** Of a statement without its semicolon: two or more names, and no operator. A static variable has no code even if it has a value. */
export const declaration =
  /^(?!(return|goto|else|do)\b)(\w+[\s*]+\w([\w\s*,]|\[[^\]]*\])*$|(static|STATIC|typedef)\b)/;

/** Whether a line only declares variables. GCC marks it as a statement, though it does nothing. */
export function onlyDeclares(line: string): boolean {
  const [, statement] = /^\s*([^;{]*);\s*(\/[/*].*)?\s*$/.exec(line) ?? [];
  return statement !== undefined && declaration.test(statement);
}

/** Each function's definition, from the line of its return type to that of its closing brace. */
export function functionsIn(text: string): SourceFunction[] {
  const functions: SourceFunction[] = [];
  /** How deep in braces each open `#if` began. All its branches start from there. */
  const depthsAtIf: number[] = [];
  let [line, depth] = [1, 0];
  /** The declaration that is being read, up to its opening brace. */
  let head = {text: '', firstLine: 0};
  const tokens = new RegExp(`${directive.source}|\\n|[{};]|[^\\n{};]+`, 'gm');
  for (const [token, keyword] of withoutComments(text).matchAll(tokens)) {
    if (keyword?.startsWith('if')) depthsAtIf.push(depth);
    else if (keyword?.startsWith('el')) depth = depthsAtIf.at(-1) ?? depth;
    else if (keyword === 'endif') depthsAtIf.pop();
    else if (token === '{') depth++;
    else if (token === '}' && depth > 1) depth--;
    else if (token === '}' || (token === ';' && depth === 0)) {
      const name = token === '}' ? functionNamedIn(head.text) : undefined;
      if (name !== undefined) functions.push({name, firstLine: head.firstLine, lastLine: line});
      [head, depth] = [{text: '', firstLine: 0}, 0];
    } else if (depth === 0 && keyword === undefined && token.trim() !== '') {
      head = {text: `${head.text} ${token}`, firstLine: head.firstLine || line};
    }
    if (token === '\n') line++;
    else if (keyword !== undefined) line += token.split('\n').length - 1;
  }
  return functions;
}

export const functionAt = (functions: readonly SourceFunction[], line: number): SourceFunction | undefined =>
  functions.find(({firstLine, lastLine}) => firstLine <= line && line <= lastLine);

/** The name before the parameters, if `head` is that of a function, and not of a type or a variable. */
function functionNamedIn(head: string): string | undefined {
  if (!head.trimEnd().endsWith(')')) return undefined;
  let depth = 0;
  for (let at = head.lastIndexOf(')'); at >= 0; at--) {
    if (head[at] === ')') depth++;
    if (head[at] !== '(' || --depth > 0) continue;
    const name = head.slice(0, at).trimEnd().split(/\W/).at(-1);
    return name && name !== '__attribute__' && !head.slice(0, at).includes('=') ? name : undefined;
  }
  return undefined;
}
