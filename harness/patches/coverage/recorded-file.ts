// Finds a file of a git tree in a coverage record, whose paths may count from another folder.
import type {Coverage, CoveredFile} from '../../../reports/coverage/record.ts';
import {plainText, type Version} from './changed-files.ts';

const endsIn = (path: string, end: string): boolean => `/${path}`.endsWith(`/${end}`);

export function hasText(file: CoveredFile, version: Version | undefined): boolean {
  return file.text !== undefined && plainText(file.text) === version?.text;
}

/** The file that was built from one of `versions`, the first of them if there are several. Its text may be neither's. */
export function recordedFile(
  {files}: Pick<Coverage, 'files'>,
  ...given: (Version | undefined)[]
): CoveredFile | undefined {
  const versions = given.filter(version => version !== undefined);
  const namesakes = versions.flatMap(version =>
    files.flatMap(file => {
      const {path} = version;
      const shared = endsIn(`${file.tree}/${file.path}`, path) ? path : endsIn(path, file.path) && file.path;
      return shared ? {file, version, shared} : [];
    }),
  );
  const found =
    namesakes.find(({file}) => versions.some(version => hasText(file, version))) ??
    namesakes.find(({file, version}) => file.path === version.path) ??
    // A name without a folder, such as main.c, says too little.
    namesakes.find(({shared}) => shared.includes('/'));
  return found?.file;
}
