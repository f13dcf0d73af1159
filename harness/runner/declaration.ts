import type {BootOptions} from '../machine/options.ts';
import type {Rig} from './rig.ts';
import type {ScenarioOptions} from './scenario-options.ts';

/** A scenario as its file declares it, in TypeScript or in YAML. */
export interface Declaration {
  title: string;
  options: ScenarioOptions;
  /** Those that a YAML scenario brings along. They count for its `needs`. */
  drivers?: BootOptions['drivers'];
  file: string;
  line: number;
  /** The lines from `line` to this one are the scenario's own code. Unset if it has none. */
  lastLine?: number;
  /** A YAML scenario has no stack frames of its own, so it tells `reach` which line it has come to. */
  run(rig: Rig, reach: (line: number) => void): unknown;
}
