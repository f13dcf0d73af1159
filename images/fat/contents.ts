// What a tree asks of a volume, before there is a geometry.
import {type FolderNode, sortedChildren, type TreeNode} from '../file-tree.ts';
import {DirEntry, type FatType} from './layouts.ts';
import {directoryEntryCount} from './write-directory.ts';

export interface Item {
  node: TreeNode;
  parent: FolderNode | undefined;
  /** Of the file, or of the folder's entries. */
  size: number;
}

export interface Contents {
  label: string;
  root: FolderNode;
  rootEntries: number;
  /** The root first, then everything else in the order in which it is stored. */
  items: Item[];
}

export function listContents(root: FolderNode, label: string): Contents {
  const items: Item[] = [];
  const visit = (node: TreeNode, parent?: FolderNode): void => {
    const size = node.type === 'file' ? node.size : directoryEntryCount(node, label) * DirEntry.size;
    items.push({node, parent, size});
    if (node.type === 'folder') for (const child of sortedChildren(node)) visit(child, node);
  };
  visit(root);
  return {label, root, rootEntries: directoryEntryCount(root, label), items};
}

export function clustersOf({parent, size}: Item, fat: FatType, clusterSize: number): number {
  const clusters = Math.ceil(size / clusterSize);
  if (parent !== undefined) return clusters;
  // Only FAT32 keeps its root in clusters; the others have a region for it.
  return fat === 32 ? Math.max(1, clusters) : 0;
}

export function clustersNeeded({items}: Contents, fat: FatType, clusterSize: number): number {
  return items.reduce((sum, item) => sum + clustersOf(item, fat, clusterSize), 0);
}
