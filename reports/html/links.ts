// The addresses of files beside a page.
import {realpathSync} from 'node:fs';
import {relative, sep} from 'node:path';
import {findArtifact} from '../artifact.ts';
import type {Link} from './page/model.ts';

/** Undefined if the result folder has no such file. */
export function linkTo(
  pageFolder: string,
  resultFolder: string,
  file: string,
): {href: string; size: number} | undefined {
  const found = findArtifact(resultFolder, file);
  if (found === undefined) return undefined;
  const names = relative(realpathSync.native(pageFolder), found.path).split(sep);
  return {href: ['.', ...names.map(encodeURIComponent)].join('/'), size: found.size};
}

/** One link if the run measured coverage, and else none. */
export function coverageLinks(name: string, pageFolder: string, resultFolder: string): Link[] {
  const link = linkTo(pageFolder, resultFolder, 'coverage/index.html');
  return link ? [{name, href: link.href}] : [];
}
