// A comparison in words: for a terminal, for a cover letter, and for a pull request.
import {basename} from 'node:path';
import {
  bootCaseId,
  type Change,
  type Comparison,
  type ComparisonEntry,
  changes,
  changeTitles,
  countsOfChanges,
  type Divergence,
} from './comparison.ts';
import {startedOnNoDevice} from './driver-starts.ts';
import {code, html} from './markdown.ts';
import {
  commandHtml,
  commandText,
  type Fact,
  factsHtml,
  factsText,
  measuredHtml,
  measuredSentence,
  measuredText,
  paragraph,
} from './summary-parts.ts';
import {coverageWarning} from './tested.ts';
import {inert} from './text.ts';

const sourceNames: Record<Divergence['source'], string> = {
  uefi: 'The UEFI calls first differ here',
  usb: 'The USB transfers first differ here',
  frame: 'The frames first differ here',
  serial: 'The serial logs first differ here',
  debug: 'The debug logs first differ here',
  handles: 'Before the first boot option, only one handle database has',
};

function groupsOf({entries}: Comparison): [Change, ComparisonEntry[]][] {
  return changes
    .map((change): [Change, ComparisonEntry[]] => [change, entries.filter(entry => entry.change === change)])
    .filter(([change, group]) => change !== 'unchanged' && group.length > 0);
}

function warningOf(comparison: Comparison): string | undefined {
  const [base, head] = [comparison.base, comparison.head].map(({firmware, varsSha256, ipxe, drivers = []}) =>
    [firmware.sha256, varsSha256, ipxe?.sha256, ...drivers.map(({sha256}) => sha256)].join(),
  );
  // To compare a build with itself is a way to find flaky cases, but no test of a change.
  if (comparison.change !== undefined && base === head) return 'The base and the head are the same binaries';
  return coverageWarning(comparison);
}

/** Such as `0 regressed, 3 fixed, 250 unchanged`, after whatever keeps that from being evidence. */
export function changeCounts(comparison: Comparison): string {
  const {entries, untestedDrivers} = comparison;
  const hasRegressed = entries.some(({change}) => change === 'regressed');
  const counts =
    untestedDrivers && !hasRegressed
      ? `Not tested: ${startedOnNoDevice(untestedDrivers.map(path => basename(path)))}`
      : countsOfChanges(entries.map(({change}) => change));
  const warning = hasRegressed ? undefined : warningOf(comparison);
  return warning === undefined ? counts : `${warning}. ${counts}`;
}

/** Without folders: the summary is for other people. */
function binariesOf(comparison: Comparison, name: 'base' | 'head'): string[] {
  const {base, head} = comparison;
  const {firmware, varsSha256, ipxe, drivers = []} = comparison[name];
  const hasOwnIpxe = ipxe !== undefined && base.ipxe?.sha256 !== head.ipxe?.sha256;
  // Two firmwares may well differ in their stores too, which would only lengthen the summary.
  const hasOwnVars = base.firmware.sha256 === head.firmware.sha256 && base.varsSha256 !== head.varsSha256;
  const vars = hasOwnVars && varsSha256 !== undefined ? [{path: 'variables', sha256: varsSha256}] : [];
  return [firmware, ...vars, ...(hasOwnIpxe ? [ipxe] : []), ...drivers].map(
    ({path, sha256}) => `${basename(path)} (sha256 ${sha256.slice(0, 12)})`,
  );
}

function factsOf(comparison: Comparison): Fact[] {
  const {base, head, change} = comparison;
  const builds = [base, head].map(({buildType}) => buildType);
  const patches = change?.patches.map(({commit = '', subject}) => `${commit.slice(0, 10)} ${subject}`.trim());
  return [
    ['base', [binariesOf(comparison, 'base').join(', ')]],
    ['head', [binariesOf(comparison, 'head').join(', ')]],
    ['arch', [head.arch ?? base.arch]],
    [
      'build',
      base.buildType === head.buildType
        ? [head.buildType]
        : builds.map((type, at) => type && `${type} (${at === 0 ? 'base' : 'head'})`),
    ],
    [change?.base === undefined ? 'patches' : 'commits', patches ?? []],
    ['on top of', [change?.base?.slice(0, 10)]],
  ];
}

function introduction({base, head, entries, confirmed, headBoots}: Comparison): string {
  const qemu = `QEMU ${[...new Set([base.qemu, head.qemu])].join(' and ')}`;
  if (entries[0]?.id === bootCaseId)
    return `The ${headBoots ? 'base' : 'head'} does not boot on ${qemu}, so efirig compared no scenario.`;
  const method = confirmed
    ? 'Each changed verdict was run again on both sides.'
    : 'Saved results were not run again, so a flaky scenario may show as a change.';
  const {length} = entries.filter(({id}) => id !== bootCaseId);
  return `efirig compared ${length} ${length === 1 ? 'scenario' : 'scenarios'} on ${qemu}. ${method}`;
}

/** Such as `passed -> failed`, with every run if they disagree. */
function verdicts({base, head, knownIssue}: ComparisonEntry): string {
  const side = (runs: string[]): string => (new Set(runs).size > 1 ? runs.join(', ') : (runs[0] ?? 'absent'));
  return `${side(base)} -> ${side(head)}${knownIssue === undefined ? '' : ` (${knownIssue})`}`;
}

const needsCause = (change: Change): boolean =>
  ['regressed', 'error', 'flaky', 'newly-skipped'].includes(change);

function divergenceLines({source, shared, base, head}: Divergence): string[] {
  const marked = (mark: string, lines: string[]): string[] =>
    (lines.length > 0 ? lines : ['(nothing more)']).map(line => `  ${mark} ${line}`);
  return [
    `${sourceNames[source]}:`,
    ...shared.map(line => `       ${line}`),
    ...marked('base', base),
    ...marked('head', head),
  ];
}

function detailLines({message, divergences = []}: ComparisonEntry): string[] {
  return [...message.split('\n').filter(Boolean), ...divergences.flatMap(divergenceLines)];
}

/** For the one who made the patch: everything, and the way to run a regression again. */
export function comparisonText(comparison: Comparison): string {
  const lines = groupsOf(comparison).flatMap(([change, group]) => [
    `${changeTitles[change]} (${group.length}):`,
    ...group.flatMap(entry => {
      const again = entry.again === undefined ? [] : [`Again: ${entry.again}`];
      const details = needsCause(change) ? [...detailLines(entry), ...again] : [];
      return [`  ${entry.id}: ${verdicts(entry)}`, ...details.map(line => `    ${line}`)];
    }),
    '',
  ]);
  const warning = warningOf(comparison);
  const opening = warning === undefined ? '' : `${warning}.\n`;
  const ending = [introduction(comparison), measuredSentence(comparison) ?? []].flat();
  return inert([opening, ...lines, ...ending, ''].join('\n'));
}

/** All but its own headings is indented, so that `git am` takes no line for the start of a patch or a mail. */
export function coverLetterText(comparison: Comparison): string {
  // The step and what went wrong in it, without the logs and differences that follow.
  const gist = (message: string): string =>
    message
      .split('\n')
      .slice(0, 2)
      .filter(line => /^\w/.test(line))
      .join(': ')
      .replace(/\. [^.]*:$/, '.');
  const cause = ({change, message}: ComparisonEntry): string[] =>
    needsCause(change) && gist(message) !== '' ? paragraph(gist(message), '    ').slice(0, 4) : [];
  const opening = [paragraph(`${changeCounts(comparison)}.`), paragraph(introduction(comparison))];
  // That a side does not boot says more than any count.
  if (comparison.entries[0]?.id === bootCaseId) opening.reverse();
  const parts = [
    ...opening,
    commandText(comparison.command),
    factsText(factsOf(comparison)),
    measuredText(comparison),
  ];
  return [
    parts
      .filter(lines => lines.length > 0)
      .map(lines => lines.join('\n'))
      .join('\n\n'),
    ...groupsOf(comparison).flatMap(([change, group]) => [
      '',
      `${changeTitles[change]} (${group.length}):`,
      ...group.flatMap(entry => [
        ...paragraph(entry.id, '  * '),
        ...(change === 'still-failing' ? [] : paragraph(verdicts(entry), '    ')),
        ...cause(entry),
      ]),
    ]),
    '',
  ].join('\n');
}

export function pullRequestText(comparison: Comparison): string {
  const item = (entry: ComparisonEntry): string => {
    const details = needsCause(entry.change) ? detailLines(entry) : [];
    const block = details.length > 0 ? `<pre>${html(details.join('\n'))}</pre>` : '';
    return `<li>${code(entry.id)}: ${code(verdicts(entry))}${block}</li>`;
  };
  const section = ([change, group]: [Change, ComparisonEntry[]]): string =>
    [
      `<details${change === 'still-failing' ? '' : ' open'}><summary>${changeTitles[change]} (${group.length})</summary><ul>`,
      ...group.map(item),
      '</ul></details>',
    ].join('\n');
  const blocks = [
    `### efirig: ${comparison.untestedDrivers ? code(changeCounts(comparison)) : changeCounts(comparison)}`,
    `<p>${html(introduction(comparison))}</p>`,
    ...commandHtml(comparison.command),
    factsHtml(factsOf(comparison)),
    ...measuredHtml(comparison),
    ...groupsOf(comparison).map(section),
  ];
  return `${blocks.join('\n\n')}\n`;
}
