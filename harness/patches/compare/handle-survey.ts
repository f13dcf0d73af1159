// The handle database of a scenario's first machine, where its loader would start. That place is the same on both
// sides, however far each gets afterwards. It takes a run of its own, so that looking changes no verdict.
import type {Divergence} from '../../../reports/comparison.ts';
import type {Case} from '../../runner/cases.ts';
import type {Rig} from '../../runner/rig.ts';
import type {HandleInfo} from '../../uefi/handles.ts';

/** What each device path has, then the images and the protocols on other handles. */
export type Facts = Map<string, Set<string>>;

const most = {subjects: 5, items: 8};

/** A case that ends at its first `rig.boot()`, and gives `keep` what the database holds. */
export function surveyCase(original: Case, keep: (facts: Facts) => void): Case {
  const {declaration} = original;
  const run: typeof declaration.run = (rig, reach) => {
    const boot: Rig['boot'] = async options => {
      const vm = await rig.boot({...options, to: 'probe'});
      keep(factsOf(await vm.uefi.handles()));
      return rig.skip('Only the handle database was wanted.');
    };
    return declaration.run(Object.create(rig, {boot: {value: boot}}), reach);
  };
  return {...original, declaration: {...declaration, run}};
}

/** Without handle values, which are addresses. */
function factsOf(handles: HandleInfo[]): Facts {
  const facts: Facts = new Map();
  const add = (subject: string, items: string[]): void =>
    void facts.set(subject, new Set([...(facts.get(subject) ?? []), ...items]));
  const isDevice = ({devicePath, imageName}: HandleInfo): boolean =>
    devicePath !== '' && imageName === undefined;
  // The last to be found are the scenario's own devices, and the first are the board's.
  for (const {devicePath, protocols, drivers} of handles.filter(isDevice).reverse())
    add(devicePath, [...protocols, ...drivers.map(({name}) => `the driver "${name.trim()}"`)]);
  for (const {imageName, protocols} of handles.filter(handle => !isDevice(handle))) {
    add('Images', imageName === undefined ? [] : [imageName]);
    add('Other handles', protocols);
  }
  return facts;
}

function shortened(items: string[], limit: number): string[] {
  return items.length > limit + 1 ? [...items.slice(0, limit), `and ${items.length - limit} more`] : items;
}

/** Each side's lines are what only it has. */
export function handleDivergence(base: Facts | undefined, head: Facts | undefined): Divergence[] {
  if (base === undefined || head === undefined) return [];
  const only = (own: Facts, other: Facts): string[] => {
    const lines = [...own].flatMap(([subject, all]) => {
      const items = [...all].filter(item => !other.get(subject)?.has(item));
      return items.length > 0 ? `${subject}: ${shortened(items, most.items).join(', ')}` : [];
    });
    return shortened(lines, most.subjects);
  };
  const divergence: Divergence = {
    source: 'handles',
    shared: [],
    base: only(base, head),
    head: only(head, base),
  };
  return divergence.base.length + divergence.head.length > 0 ? [divergence] : [];
}
