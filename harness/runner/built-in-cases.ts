// What a comparison runs besides the user's scenarios.
import {bootCaseId} from '../../reports/comparison.ts';
import type {Case} from './cases.ts';
import type {Rig} from './rig.ts';

/** `boot-check` runs only `bootCase`. `handle-survey` runs each selected case as `surveyCase()` changes it. */
export type Purpose = 'boot-check' | 'handle-survey';

/** The attachment in which a survey leaves the handle database, as JSON. */
export const surveyFileName = 'efirig-handles.json';

export const bootCase: Case = {
  position: 0,
  id: bootCaseId,
  fileName: 'efirig',
  name: bootCaseId,
  variant: {},
  declaration: {title: bootCaseId, options: {}, file: 'efirig', line: 1, run: rig => rig.boot({to: 'probe'})},
};

/** The same case, but it ends at its first `rig.boot()`, after it has saved that machine's handle database. */
export function surveyCase(original: Case): Case {
  const {declaration} = original;
  const run: typeof declaration.run = (rig, reach) => {
    const boot: Rig['boot'] = async options => {
      const vm = await rig.boot({...options, to: 'probe'});
      rig.attach(surveyFileName, JSON.stringify(await vm.uefi.handles()));
      return rig.skip('Only the handle database was wanted.');
    };
    return declaration.run(Object.create(rig, {boot: {value: boot}}), reach);
  };
  return {...original, declaration: {...declaration, run}};
}
