// Where symbol files are looked for.
import {delimiter, dirname, resolve} from 'node:path';
import {applicationsOf} from '../applications/applications.ts';
import type {Machine} from '../machine/machine.ts';

export interface SymbolPlaces {
  /** The folder of an edk2 build that holds FV/. */
  buildTree: string;
  /** The paths of .efi files. A symbol file beside one is tried for any image, since an image's own name may differ. */
  programs: readonly string[];
  /** Further folders in which to look for a file with the image's name. */
  folders: readonly string[];
}

/** For a firmware file, the programs that go with it, and the folders of the scenarios. All paths are absolute. */
export function symbolPlaces(firmware: string, programs: string[], scenarioFolders: string[]): SymbolPlaces {
  const listed = (process.env.EFIRIG_SYMBOLS ?? '').split(delimiter).filter(Boolean);
  const beside = [...programs, firmware].map(path => dirname(path));
  const folders = [...listed, ...beside, ...scenarioFolders].map(folder => resolve(folder));
  return {buildTree: resolve(firmware, '../..'), programs, folders: [...new Set(folders)]};
}

export function placesOf(machine: Machine): SymbolPlaces {
  const {spec, workspace} = machine;
  const {firmware, ipxe, drivers, e1000Rom} = spec;
  // The path of a --driver counts from the working folder, and that of a scenario's from its file.
  const programs = [
    ...drivers.map(({name}) => name),
    ...applicationsOf(machine).paths,
    ipxe,
    e1000Rom,
  ].flatMap(path => (path === undefined ? [] : [resolve(path), resolve(workspace.baseDir, path)]));
  return symbolPlaces(firmware.path, programs, [workspace.baseDir]);
}
