// The HTML file around the data. No text of a guest's or a user's stands in it as markup: all is JSON or base64.
import {createHash} from 'node:crypto';
import {deflateSync} from 'node:zlib';
import {printable} from '../printable.ts';
import type {Detail, Overview} from './page/model.ts';
import {pageScript} from './script.ts';
import {style} from './style.ts';

/** How every page of ours begins. */
export const htmlOpening = '<!doctype html>\n<html lang="en" data-generator="efirig">';

function printableJson(value: unknown): string {
  // Only a string can hold what is unprintable, and most documents have none.
  const plain = JSON.stringify(value);
  if (!/\\[bfru]|[^\x20-\x7e…]/.test(plain)) return plain;
  return JSON.stringify(value, (_, each) => (typeof each === 'string' ? printable(each) : each));
}

/** The page unpacks a detail only when it is opened. */
export function pack(detail: Detail): string {
  return deflateSync(printableJson(detail), {level: 3}).toString('base64');
}

const allowed = (content: string): string =>
  `'sha256-${createHash('sha256').update(content).digest('base64')}'`;

interface Page {
  title: string;
  style: string;
  script: string;
  /** What its Content-Security-Policy allows beside the page's own script, style and pictures. */
  alsoAllowed?: string[];
  /** By id, for the script to read. None may contain "<". */
  data: [id: string, content: string][];
}

export function htmlPage({title, style, script, alsoAllowed = [], data}: Page): string {
  const policy = [
    "default-src 'none'",
    `script-src ${allowed(script)}`,
    `style-src ${allowed(style)}`,
    'img-src data:',
    ...alsoAllowed,
    "base-uri 'none'",
    "form-action 'none'",
    "require-trusted-types-for 'script'",
  ];
  return [
    htmlOpening,
    '<meta charset="utf-8">',
    `<meta http-equiv="Content-Security-Policy" content="${policy.join('; ')}">`,
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    `<title>${title}</title>`,
    '<link rel="icon" href="data:,">',
    `<style>${style}</style>`,
    '<body>',
    // CI systems often serve artifacts under a policy of their own, which <noscript> does not notice.
    '<p id="no-script">This report needs JavaScript. If a CI system is showing it, download it and open the file.</p>',
    ...data.map(([id, content]) => `<script type="text/plain" id="${id}">${content}</script>`),
    `<script>${script}</script>`,
    '',
  ].join('\n');
}

/** report.html. `details` and `media` are base64. */
export function htmlDocument(overview: Overview, details: string[], media: string[]): string {
  return htmlPage({
    title: 'efirig',
    style,
    script: pageScript(),
    // A click on a link first tries whether its file is there.
    alsoAllowed: ['media-src data:', "connect-src 'self' file:"],
    data: [
      ['overview', printableJson(overview).replaceAll('<', '\\u003c')],
      ...numbered('detail', details),
      ...numbered('media', media),
    ],
  });
}

export const numbered = (name: string, contents: readonly string[]): Page['data'] =>
  contents.map((content, index) => [`${name}-${index}`, content]);
