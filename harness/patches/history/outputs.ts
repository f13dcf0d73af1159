// What a build makes: telling its kind, keeping a copy, and making sure that it is not an earlier build's.

import * as fs from 'node:fs';
import {basename, dirname, isAbsolute, join, normalize, relative} from 'node:path';
import {InputError} from '../../base/errors.ts';
import {builtWithSmm, imageInBuildTree, smmMarker} from '../../platform/build-tree.ts';
import type {FirmwareChoice} from '../../platform/firmware.ts';
import {type Binary, kindOfBinary} from '../../runner/binaries.ts';
import {isInside} from '../../runner/location.ts';
import {buildTypeIn} from '../compare/build-type.ts';

/** Its path is from the folder that keeps it. */
export type Output = Binary;

/** `--output` as a path from the top of the worktree. */
export function outputPath(given: string, top: string | undefined): string {
  const path = isAbsolute(given) && top !== undefined ? relative(top, given) || '.' : normalize(given);
  if (given !== '' && !isAbsolute(path) && path.split('/')[0] !== '..') return path;
  throw new InputError(
    `--output "${given}" is not in the repository; give the path from its top, and let the build write there`,
  );
}

/** The file that `path` stands for, if it is there. */
async function fileAt(tree: string, path: string, {arch}: FirmwareChoice): Promise<string | undefined> {
  const full = join(tree, path);
  if (!fs.existsSync(full)) return undefined;
  return fs.statSync(full).isDirectory() ? imageInBuildTree(full, arch).catch(() => undefined) : full;
}

/** Before a build, so that one that makes nothing cannot pass with the previous commit's output. */
export async function removeOutputs(
  tree: string,
  paths: readonly string[],
  choice: FirmwareChoice,
): Promise<void> {
  for (const path of paths) {
    // A Build tree has both OVMF_CODE.fd and OVMF.fd.
    const next = (): Promise<string | undefined> => fileAt(tree, path, choice);
    for (let file = await next(); file !== undefined; file = await next())
      fs.rmSync(ownFile(tree, path, file));
  }
}

export class ForeignOutput extends InputError {}

function ownFile(tree: string, path: string, file: string): string {
  const real = fs.realpathSync(file);
  if (isInside(tree, real)) return real;
  throw new ForeignOutput(
    `--output ${path} is a link to ${real}, where another commit's build may lie; let the build write inside its folder`,
  );
}

export async function missingOutput(
  tree: string,
  paths: readonly string[],
  choice: FirmwareChoice,
): Promise<string | undefined> {
  for (const path of paths) if ((await fileAt(tree, path, choice)) === undefined) return path;
  return undefined;
}

/** Copies the outputs into `folder`. One that is missing or of no use is an InputError. */
export async function keepOutputs(
  tree: string,
  paths: readonly string[],
  folder: string,
  {vars, arch}: FirmwareChoice,
): Promise<(Output & {original: string})[]> {
  const outputs = [];
  for (const [index, path] of paths.entries()) {
    const full = join(tree, path);
    if (!fs.existsSync(full)) throw new InputError(`There is no ${path}.`);
    const file = fs.statSync(full).isDirectory() ? await imageInBuildTree(full, arch) : full;
    const kind = await kindOfBinary(ownFile(tree, path, file), {vars});
    // The copy's path tells the build type, as that of the original does.
    const buildType = buildTypeIn(`/${relative(tree, file)}`) ?? '';
    const place = join(folder, String(index + 1), buildType, kind === 'firmware' ? 'FV' : '');
    const keep = (source: string, name: string): void => {
      fs.mkdirSync(dirname(join(place, name)), {recursive: true});
      fs.copyFileSync(source, join(place, name));
    };
    keep(file, basename(file));
    if (kind === 'firmware') {
      // All that findFirmware() looks for around an image.
      const stores = fs
        .readdirSync(dirname(file))
        .filter(name => /vars/i.test(name) && name !== basename(file));
      for (const name of [...stores, ...(builtWithSmm(file) ? [smmMarker] : [])]) {
        const source = join(dirname(file), name);
        if (fs.statSync(source, {throwIfNoEntry: false})?.isFile()) keep(source, name);
      }
    }
    outputs.push({kind, path: relative(folder, join(place, basename(file))), original: file});
  }
  return outputs;
}
