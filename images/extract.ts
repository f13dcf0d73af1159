// Copies files out of an image. It only ever creates: it replaces nothing and follows no link below the folder.
import {closeSync, lstatSync, mkdirSync, openSync, rmSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import type {FatEntry, FatImage} from './fat/read-volume.ts';
import {ImageError, onHost, quote} from './image-error.ts';

/** As with `cp -r`, `path` arrives under its own name. A failure takes back what was written. */
export function extractFiles(image: FatImage, path: string, folder: string): FatEntry[] {
  const below = image.readTree(path);
  const top = image.stat(path);
  const entries = top?.type === 'folder' && top.path !== '' ? [{...top, content: []}, ...below] : below;
  const prefixLength = top ? top.path.length - top.name.length : 0;
  const created: string[] = [];
  try {
    const firstMade = onHost('create the folder', folder, () => mkdirSync(folder, {recursive: true}));
    if (firstMade !== undefined) created.push(firstMade);
    for (const entry of entries) {
      // The reader refuses "..", and names with a slash, so this stays inside the folder.
      const target = join(folder, entry.path.slice(prefixLength));
      onHost('write', target, () => {
        const existing = lstatSync(target, {throwIfNoEntry: false});
        if (existing?.isDirectory() && entry.type === 'folder') return;
        if (existing) {
          throw new ImageError(`${quote(target)} already exists. Remove it, or extract to another folder.`);
        }
        if (entry.type === 'folder') {
          mkdirSync(target);
          created.push(target);
          return;
        }
        const fd = openSync(target, 'wx');
        created.push(target);
        try {
          for (const piece of entry.content) writeFileSync(fd, piece);
        } finally {
          closeSync(fd);
        }
      });
    }
  } catch (error) {
    for (const each of created.reverse()) rmSync(each, {recursive: true, force: true});
    throw error;
  }
  return entries;
}
