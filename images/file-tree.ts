// Turns a description of files into a checked tree. It reads no file's content.
import {readdirSync, realpathSync, type Stats, statSync} from 'node:fs';
import {join, resolve} from 'node:path';
import {MAX_FILE_SIZE} from './fat/layouts.ts';
import {foldCase, nameFault} from './fat/names.ts';
import {ImageError, onHost, quote} from './image-error.ts';
import {formatSize} from './size.ts';

/** Text (stored as UTF-8), bytes, or a file or folder of the host. */
export type FileContent = string | Uint8Array | {from: string};

/** Contents by path, with either slash. A path that ends in a slash is a folder. */
export type Files = Record<string, FileContent>;

interface FileNode {
  type: 'file';
  name: string;
  path: string;
  size: number;
  /** The bytes, or the host's path to them. */
  source: Uint8Array | string;
}

export interface FolderNode {
  type: 'folder';
  name: string;
  path: string;
  /** By case-folded name. */
  children: Map<string, TreeNode>;
}

export type TreeNode = FileNode | FolderNode;

/** Far beyond what firmware opens. It bounds the depth of a tree, for the writer and the reader alike. */
export const MAX_PATH_LENGTH = 2048;

export function splitPath(path: string): string[] {
  return path.split(/[/\\]/).filter(name => name !== '' && name !== '.');
}

export function joinPath(folder: string, name: string): string {
  return folder === '' ? name : `${folder}/${name}`;
}

/** In an order that depends on neither the description's nor the host's. */
export function sortedChildren(folder: FolderNode): TreeNode[] {
  return [...folder.children].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, node]) => node);
}

/** The file that the image is about to replace. */
interface Output {
  stats: Stats;
  /** An image that efirig built may be built again inside a folder that is copied. It is left out of the copy. */
  isEarlierBuild(): boolean;
}

export function buildTree(files: Files, baseDir: string, output?: Output): FolderNode {
  if (typeof files !== 'object' || files === null || Array.isArray(files)) {
    throw new ImageError(`"files" must map paths to contents, as in {'hello.txt': 'hi'}.`);
  }
  const root: FolderNode = {type: 'folder', name: '', path: '', children: new Map()};
  for (const [key, content] of Object.entries(files)) {
    const names = splitPath(key);
    const source = sourceOf(key, content, baseDir);
    const stats = typeof source === 'string' ? statSource(source) : undefined;
    if (typeof source === 'string' && stats?.isDirectory()) {
      copyFolder(names.reduce(addFolder, root), source, [], output);
      continue;
    }
    const name = /[/\\]$/.test(key) ? undefined : names.pop();
    if (name === undefined && source.length > 0) {
      throw new ImageError(`${quote(key)} names a folder, but its content is a file's. Add the file's name.`);
    }
    if (stats && isOutput(stats, output)) throw inputIsOutput(String(source));
    const folder = names.reduce(addFolder, root);
    if (name !== undefined) addFile(folder, name, source, stats?.size ?? source.length);
  }
  return root;
}

function sourceOf(key: string, content: FileContent, baseDir: string): FileNode['source'] {
  if (typeof content === 'string') return Buffer.from(content);
  if (content instanceof Uint8Array) return content;
  if (typeof content?.from === 'string' && content.from !== '') return resolve(baseDir, content.from);
  throw new ImageError(`The content of ${quote(key)} must be a string, bytes or {from: path}.`);
}

function statSource(path: string): Stats {
  const verb = path.includes('\ufffd') ? 'read (is its name UTF-8?)' : 'read';
  const stats = onHost(verb, path, () => statSync(path));
  if (stats.isFile() || stats.isDirectory()) return stats;
  throw new ImageError(
    `${quote(path)} is a device, a pipe or a socket, which FAT cannot hold. Leave it out.`,
  );
}

/** By identity, so that no link or other spelling of the path hides it. */
function isOutput({ino, dev}: Stats, output: Output | undefined): boolean {
  return ino === output?.stats.ino && dev === output.stats.dev;
}

function inputIsOutput(path: string): ImageError {
  return new ImageError(`${quote(path)} is both an input and the output. Write the image elsewhere.`);
}

function copyFolder(folder: FolderNode, hostPath: string, ancestors: string[], output?: Output): void {
  const realPath = onHost('read', hostPath, () => realpathSync.native(hostPath));
  if (ancestors.includes(realPath)) {
    throw new ImageError(
      `${quote(hostPath)} is a link loop: it leads back to ${quote(realPath)}. Remove the link.`,
    );
  }
  for (const name of onHost('read', hostPath, () => readdirSync(hostPath))) {
    const path = join(hostPath, name);
    const stats = statSource(path);
    if (stats.isDirectory()) copyFolder(addFolder(folder, name), path, [...ancestors, realPath], output);
    else if (!isOutput(stats, output)) addFile(folder, name, path, stats.size);
    else if (!output?.isEarlierBuild()) throw inputIsOutput(path);
  }
}

function addFolder(parent: FolderNode, name: string): FolderNode {
  const existing = parent.children.get(foldCase(name));
  if (existing?.type === 'folder' && existing.name === name) return existing;
  return add(parent, {type: 'folder', name, path: joinPath(parent.path, name), children: new Map()});
}

function addFile(parent: FolderNode, name: string, source: FileNode['source'], size: number): void {
  const path = joinPath(parent.path, name);
  if (size > MAX_FILE_SIZE) {
    throw new ImageError(
      `${quote(path)} is ${formatSize(size)}, but a file on FAT must be under 4G. Split it.`,
    );
  }
  add(parent, {type: 'file', name, path, size, source});
}

function add<Node extends TreeNode>(parent: FolderNode, node: Node): Node {
  const fault =
    node.path.length > MAX_PATH_LENGTH
      ? `a path has at most ${MAX_PATH_LENGTH} characters`
      : nameFault(node.name);
  if (fault) throw new ImageError(`FAT cannot hold ${quote(node.path)}: ${fault}. Rename it.`);
  const key = foldCase(node.name);
  const existing = parent.children.get(key);
  if (existing) throw new ImageError(describeCollision(existing, node));
  parent.children.set(key, node);
  return node;
}

function describeCollision(a: TreeNode, b: TreeNode): string {
  if (a.name !== b.name) {
    return `${quote(a.path)} and ${quote(b.path)} differ only in case, which FAT ignores. Rename one of them.`;
  }
  if (a.type !== b.type) return `${quote(a.path)} is both a file and a folder. Rename one of them.`;
  return `${quote(a.path)} is given twice. Leave one out.`;
}
