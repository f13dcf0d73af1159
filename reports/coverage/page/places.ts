// What the URL's fragment names: PATH or PATH:LINE, FOLDER/, ?files, ?functions or ?module=NAME. Without one, the modules.

export type Place =
  | {view: 'modules' | 'functions'}
  | {view: 'module'; name: string}
  /** `path` ends with a slash, but for the top folder's, which is empty. */
  | {view: 'folder'; path: string}
  | {view: 'file'; path: string; line?: number};

// A colon stays escaped, so that the end of a path is never taken for a line.
const escaped = (text: string): string => encodeURIComponent(text).replaceAll('%2F', '/');

function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export function fragmentOf(place: Place): string {
  switch (place.view) {
    case 'modules':
    case 'functions':
      return `#?${place.view}`;
    case 'module':
      return `#?module=${escaped(place.name)}`;
    case 'folder':
      return place.path === '' ? '#?files' : `#${escaped(place.path)}`;
    case 'file':
      return `#${escaped(place.path)}${place.line === undefined ? '' : `:${place.line}`}`;
  }
}

export function placeOf(fragment: string): Place {
  const text = fragment.slice('#'.length);
  if (text === '' || text === '?modules') return {view: 'modules'};
  if (text === '?functions') return {view: 'functions'};
  if (text === '?files') return {view: 'folder', path: ''};
  if (text.startsWith('?module=')) return {view: 'module', name: unescaped(text.slice('?module='.length))};
  if (text.endsWith('/')) return {view: 'folder', path: unescaped(text)};
  const [, path = text, line] = /^(.*):(\d+)$/.exec(text) ?? [];
  return {view: 'file', path: unescaped(path), line: line === undefined ? undefined : Number(line)};
}
