// Whether firmware boots at all. It is asked before any scenario, since each would wait out its time-out if not.
import type {Result} from '../../../reports/results.ts';
import {shellWord} from '../../base/shell-word.ts';
import type {FirmwareFlags} from '../../runner/bench.ts';
import type {RunOptions} from '../../runner/run.ts';

/** The same run, but of the boot case alone. */
export function bootRun(options: RunOptions): RunOptions {
  return {
    ...options,
    purpose: 'boot-check',
    only: undefined,
    grep: undefined,
    tags: [],
    again: bootCommand(options),
  };
}

/**
 * By all the tries of the boot case so far. One failure among them is flakiness, which must not cost the firmware
 * all its verdicts, and an `error` is not the firmware's fault.
 */
export function failsToBoot(tries: readonly Pick<Result, 'status'>[]): boolean {
  return tries.length > 0 && tries.every(({status}) => status === 'failed');
}

// No file declares the case, so "efirig run" cannot name it.
function bootCommand({arch, firmware, vars, ipxe, driver = []}: FirmwareFlags): string {
  const flags = [...Object.entries({arch, firmware, vars, ipxe}), ...driver.map(file => ['driver', file])];
  const words = flags.flatMap(([flag, path]) =>
    path === undefined ? [] : [`--${flag}`, path.startsWith('-') ? `./${path}` : path],
  );
  return ['efirig', 'boot', ...words].map(shellWord).join(' ');
}
