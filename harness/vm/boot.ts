import {z} from 'zod';
import {keys, validate} from '../input/validate.ts';
import {type BootOptions, bootOptionsSchema} from '../machine/options.ts';
import {Scope} from './scope.ts';
import type {Vm} from './vm.ts';

const schema = keys({...bootOptionsSchema.shape, artifactsDir: z.string().min(1).optional()});

/**
 * Boots a machine in any test runner or script; end it with `vm.stop()`. Logs and captures are kept only
 * if `artifactsDir` is given. Inside a scenario this is `rig.boot()`.
 */
export async function boot(options: BootOptions & {artifactsDir?: string | undefined} = {}): Promise<Vm> {
  const {artifactsDir, ...machine} = validate(schema, options, 'boot()');
  return Scope.currentOrNew(artifactsDir).boot(machine);
}
