// A comparison of policies as text: the user's drivers first, and only what a reader can use. JSON has the rest.

import {counted} from '../../../reports/counted.ts';
import type {Policy} from '../../machine/options.ts';
import {guidPattern} from '../../uefi/abi/scalars.ts';
import type {Cure} from './cures.ts';
import {type Cause, isWithin, type PolicyDifference} from './differences.ts';

export interface PolicyComparison {
  /** The drivers of `--driver`, of `drivers` and of Driver#### options. */
  drivers: {
    file: string;
    /** Of its driver bindings. */
    names: string[];
    /** The policies under which it manages a controller. */
    startedUnder: Policy[];
    /** What it manages under connect-all. */
    devicePaths: string[];
  }[];
  /** One for each policy that was compared with connect-all. */
  policies: {policy: Policy; differences: PolicyDifference[]; cures: Cure[]}[];
}

const width = 100;

function describeCause(cause: Cause): string {
  switch (cause.kind) {
    case 'parent-not-connected':
      return `its parent ${cause.parent} was never connected`;
    case 'driver-not-asked':
      return `${cause.drivers.join(' or ')} is loaded and supports it, but was never asked`;
    case 'driver-not-loaded':
      return `not loaded: ${cause.drivers.join(', ')}`;
    case 'unknown':
      return 'not found; no loaded driver that is missing here accepts the device';
  }
}

/** A labelled list, wrapped between its items. */
function field(label: string, items: readonly string[]): string[] {
  const lines: string[] = [];
  for (const [index, item] of items.entries()) {
    const text = index < items.length - 1 ? `${item},` : item;
    const joined = `${lines.at(-1)} ${text}`;
    if (index > 0 && joined.length <= width) lines[lines.length - 1] = joined;
    else lines.push(`  ${(index === 0 ? label : '').padEnd(10)} ${text}`);
  }
  return lines;
}

/** A GUID without a name is shown only where it may be a protocol of the user's own. */
function deviceLines(title: string, {name, protocols, drivers}: PolicyDifference, isOwn: boolean): string[] {
  const shown = protocols.filter(each => each !== 'DevicePath' && (isOwn || !guidPattern.test(each)));
  const unnamed = isOwn ? 0 : protocols.filter(each => guidPattern.test(each)).length;
  return [
    name === undefined ? title : `${title}  (${name})`,
    ...field('protocols', unnamed > 0 ? [...shown, `${unnamed} without a name`] : shown),
    ...field('drivers', drivers),
  ];
}

const isForm = ({protocols, drivers}: PolicyDifference): boolean =>
  drivers.length === 0 && protocols.toSorted().join() === 'DevicePath,HiiConfigAccess';

/** A device that has no handle stands under the parent that would have made it. */
function describeDifferences(differences: readonly PolicyDifference[], own: readonly string[]): string[] {
  const childrenOf = ({devicePath}: PolicyDifference): PolicyDifference[] =>
    differences.filter(({cause}) => cause.kind === 'parent-not-connected' && cause.parent === devicePath);
  const nested = new Set(differences.flatMap(childrenOf));
  const isOwn = ({devicePath}: PolicyDifference): boolean => own.some(path => isWithin(devicePath, path));
  const rank = (top: PolicyDifference): number => ([top, ...childrenOf(top)].some(isOwn) ? 0 : 1);
  const tops = differences.filter(each => !nested.has(each)).sort((a, b) => rank(a) - rank(b));
  return tops.flatMap(top => {
    const children = childrenOf(top);
    const forms = children.filter(isForm).length;
    const below = children
      .filter(child => !isForm(child))
      .flatMap(child => {
        // The addresses in these nodes are all zero until a boot is under way.
        const tail = child.devicePath.slice(top.devicePath.length).replace(/(IPv[46])\([^)]*\)/, '$1(…)');
        return deviceLines(`…${tail}`, child, isOwn(child));
      });
    if (forms > 0) below.push(`${counted(forms, 'handle')} for set-up forms (HII)`);
    return [
      ...deviceLines(top.devicePath, top, isOwn(top)),
      ...field('cause', [describeCause(top.cause)]),
      ...(below.length > 0 ? ['  Missing, since their parent was never connected:'] : []),
      ...below.map(line => `    ${line}`),
      '',
    ];
  });
}

function describeDriver(
  {file, names, startedUnder}: PolicyComparison['drivers'][number],
  compared: readonly string[],
): string {
  const who = names.length > 0 ? `${file} (${names.join(', ')})` : file;
  const missing = compared.filter(policy => !startedUnder.some(each => each === policy));
  if (startedUnder.length > 0)
    return `${who} starts under ${startedUnder.join(' and ')}${missing.length > 0 ? `, but not under ${missing.join(' or ')}` : ''}.`;
  return names.length > 0
    ? `${who} starts under no policy. Is its device in the machine?`
    : `${who} starts under no policy: it has no driver binding, or was not loaded.`;
}

/** `wanted` are the drivers that the cure is for. Without any, it is for every difference. */
function describeCure({kind, devicePaths, stranded, remaining}: Cure, wanted: readonly string[]): string[] {
  const indented = (paths: readonly string[]): string[] => paths.map(path => `    ${path}`);
  const lines =
    kind === 'connect'
      ? [
          '- Have the platform, or a driver that connects itself, call ConnectController() recursively on',
          ...indented(devicePaths),
        ]
      : ['- Load the driver from a Driver#### option with LOAD_OPTION_FORCE_RECONNECT.'];
  if (wanted.length > 0) {
    const outcomes = wanted.map(
      file => `${file} ${stranded.includes(file) ? 'still does not start' : 'starts'}`,
    );
    const rest = remaining.length === 0 ? 'Nothing is missing then.' : 'Other differences remain.';
    return [...lines, `  Tried: ${outcomes.join('; ')}. ${rest}`];
  }
  if (remaining.length === 0) return [...lines, '  Tried: nothing is missing then.'];
  return [...lines, '  Tried: these still lack something:', ...indented(remaining)];
}

export function describeComparison({policies, drivers}: PolicyComparison): string {
  const compared = ['connect-all', ...policies.map(({policy}) => policy)];
  const lines = drivers.length > 0 ? [...drivers.map(driver => describeDriver(driver, compared)), ''] : [];
  const own = drivers.flatMap(({devicePaths}) => devicePaths);
  for (const {policy, differences} of policies) {
    const heading =
      differences.length === 0
        ? `${policy} lacks nothing that connect-all has.`
        : `What connect-all has and ${policy} lacks:`;
    lines.push(heading, '', ...describeDifferences(differences, own));
  }
  for (const {policy, cures} of policies) {
    const wanted = drivers
      .filter(({startedUnder}) => startedUnder.includes('connect-all') && !startedUnder.includes(policy))
      .map(({file}) => file);
    if (cures.length > 0)
      lines.push(`Cures under ${policy}:`, ...cures.flatMap(cure => describeCure(cure, wanted)), '');
  }
  return lines.join('\n');
}
