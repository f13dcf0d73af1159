// Plain JavaScript, since harness/bin uses it before anything is built.
import {renameSync, rmSync, writeFileSync} from 'node:fs';

/**
 * Writes a file under another name and renames it, so that no other process reads half of it.
 * @param {string} file
 * @param {string | Buffer} content
 */
export function replaceFile(file, content) {
  const draft = `${file}.${process.pid}`;
  try {
    writeFileSync(draft, content);
    renameSync(draft, file);
  } finally {
    rmSync(draft, {force: true});
  }
}
