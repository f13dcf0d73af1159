// What index.html holds for its script. Each field means what it does in ../record.ts.
import type {Tally} from '../share.ts';

export interface Overview {
  cases: string[];
  caseSets: string[];
  modules: Module[];
  files: SourceFile[];
}

/** Its tally is of the lines of its own files, as they ran in this module. */
export interface Module extends Tally {
  /** No other module has the same. */
  name: string;
  /** Present if it has no symbols, and says why. */
  problem?: string;
  startedIn: number;
  files: string[];
}

export interface SourceFile extends Tally {
  path: string;
  hasText: boolean;
  doubt?: string;
  functions: (Tally & {name: string; firstLine: number})[];
}

/** Unpacked only when the file is opened. */
export interface FileDetail {
  tree: string;
  text?: string;
  lines: number[];
  reachedBy: number[];
}
