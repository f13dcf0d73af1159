// What a scenario put on a disk, whatever the guest has written since.
import {readFatImage} from '../../images/disk-image.ts';
import {foldCase} from '../../images/fat/names.ts';
import {buildTree, type Files, splitPath, type TreeNode} from '../../images/file-tree.ts';
import {ImageError, quote} from '../../images/image-error.ts';
import {type GivenFile, identifyGivenFile} from '../input/given-file.ts';

/** Paths take either slash and any case. */
export interface GivenDisk {
  file(path: string): GivenFile | undefined;
  /** The files in any folder whose path ends with these names. */
  filesEndingIn(path: string): GivenFile[];
  /** Sentences on why the firmware finds no file system there. */
  volumeFault: string | undefined;
}

export function givenFiles(files: Files, baseDir: string): GivenDisk {
  const flatten = (node: TreeNode): GivenFile[] =>
    node.type === 'file' ? [node] : [...node.children.values()].flatMap(flatten);
  return diskOf(flatten(buildTree(files, baseDir)), file => file);
}

export function givenImage(imagePath: string): GivenDisk {
  const load = ({path}: {path: string}): GivenFile => {
    using image = readFatImage(imagePath);
    return {path, source: image.readFile(path)};
  };
  try {
    using image = readFatImage(imagePath);
    const files = image.listRecursive().filter(({type}) => type === 'file');
    const refusal = image.edk2Refusal;
    return diskOf(files, load, refusal && `Its image is ${quote(imagePath)}, and ${refusal}`);
  } catch (error) {
    // The firmware reads more than we do, such as ISO 9660 and what QEMU makes of qcow2.
    if (!(error instanceof ImageError)) throw error;
    const {isPlaceholder, description, cure = ''} = identifyGivenFile({path: '', source: imagePath});
    const fault = `Its image ${quote(imagePath)} is ${description}. ${cure}`.trimEnd();
    return diskOf<GivenFile>([], file => file, isPlaceholder ? fault : undefined);
  }
}

function diskOf<Entry extends {path: string}>(
  entries: Entry[],
  load: (entry: Entry) => GivenFile,
  volumeFault?: string,
): GivenDisk {
  const key = (path: string): string => foldCase(`/${splitPath(path).join('/')}`);
  return {
    file(path) {
      const wanted = key(path);
      const entry = entries.find(each => key(each.path) === wanted);
      return entry && load(entry);
    },
    filesEndingIn(path) {
      const wanted = key(path);
      return entries.filter(each => key(each.path).endsWith(wanted)).map(load);
    },
    volumeFault,
  };
}
