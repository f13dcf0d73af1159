// How a series was tested: for a cover letter, and for a pull request.
import {bootCaseId, changeTitles, countsOfChanges} from './comparison.ts';
import {counted} from './counted.ts';
import {startedOnNoDevice} from './driver-starts.ts';
import {code, html} from './markdown.ts';
import {listedChanges, type Series, type SeriesRow, seriesCounts} from './series.ts';
import {
  commandHtml,
  commandText,
  type Fact,
  factsHtml,
  factsText,
  measuredHtml,
  measuredText,
  paragraph,
} from './summary-parts.ts';
import {coverageWarning} from './tested.ts';

/** By these efirig tells its own files from a user's. */
export const summaryOpenings = {text: 'efirig: ', markdown: '### efirig: '};

/** Such as `No changed line ran in 2/3`. A patch to comments or documents is named only if no other is tested. */
export function seriesWarning({rows}: Series): string | undefined {
  const measured = rows.filter(({coverage, coverageProblem}) => coverage ?? coverageProblem);
  const withCode = measured.filter(({coverage}) => coverage?.changesBuild ?? true);
  const judged = withCode.length > 0 ? withCode : measured;
  const warnings = [...new Set(judged.flatMap(row => coverageWarning(row) ?? []))].map(warning => {
    const labels = judged.filter(row => coverageWarning(row) === warning).map(({label}) => label);
    return labels.length === judged.length ? warning : `${warning} in ${labels.join(', ')}`;
  });
  return warnings.join('; ') || undefined;
}

function headline(series: Series): string {
  const unapplied = series.rows.find(({state}) => state === 'does-not-apply');
  const ending = unapplied && `Patch ${unapplied.label} does not apply`;
  return [seriesWarning(series), seriesCounts(series), ending].filter(Boolean).join('. ');
}

function introduction({ids, qemu}: Series): string {
  return `Each commit was built, and ${counted(ids.length, 'scenario')} run on it in QEMU ${qemu}. Each changed verdict was run again on both sides.`;
}

function factsOf({rows, arch}: Series): Fact[] {
  const buildTypes = [...new Set(rows.flatMap(({buildType}) => buildType ?? []))];
  return [
    ['base', rows.slice(0, 1).map(({commit = '', subject}) => `${commit.slice(0, 10)} ${subject}`)],
    ['arch', [arch]],
    ['build', buildTypes],
  ];
}

const titleOf = ({label, commit, subject}: SeriesRow): string =>
  [label, commit?.slice(0, 10), subject].filter(Boolean).join(' ');

function outcomeOf({state, cells, untestedDrivers}: SeriesRow): string {
  if (state === 'not-tested') return 'Not tested.';
  if (state !== 'tested') return `It ${state.replaceAll('-', ' ')}.`;
  const own = Object.entries(cells).filter(
    ([id, {change}]) => id !== bootCaseId || (change && change !== 'unchanged'),
  );
  const uncompared = own.filter(([, {change}]) => change === undefined).length;
  const counts = countsOfChanges(own.flatMap(([, {change}]) => change ?? []));
  return [
    ...(untestedDrivers ? [`Not tested: ${startedOnNoDevice(untestedDrivers)}.`] : []),
    `${counts}${uncompared > 0 ? `, ${uncompared} with no earlier verdict` : ''}.`,
  ].join(' ');
}

function changesOf({cells}: SeriesRow): [title: string, id: string][] {
  return listedChanges.flatMap(wanted =>
    Object.keys(cells)
      .filter(id => cells[id]?.change === wanted)
      .map((id): [string, string] => [changeTitles[wanted], id]),
  );
}

/** All that is not efirig's own words is indented, so that `git am` takes no line for the start of a patch or a mail. */
export function seriesCoverLetter(series: Series): string {
  return [
    ...paragraph(`${summaryOpenings.text}${headline(series)}.`),
    '',
    ...paragraph(introduction(series)),
    '',
    ...commandText(series.command),
    '',
    ...factsText(factsOf(series)),
    ...series.rows
      .slice(1)
      .flatMap(row => [
        '',
        ...paragraph(titleOf(row), '  * '),
        ...paragraph(outcomeOf(row), '    '),
        ...changesOf(row).flatMap(([title, id]) => paragraph(id, `      ${title}: `)),
        ...measuredText(row, '    '),
      ]),
    '',
  ].join('\n');
}

export function seriesPullRequest(series: Series): string {
  const item = (row: SeriesRow): string =>
    [
      `<li>${code(titleOf(row))}<br>${(row.untestedDrivers ? code : html)(outcomeOf(row))}`,
      ...changesOf(row).map(([title, id]) => `<br>${title}: ${code(id)}`),
      ...measuredHtml(row),
      '</li>',
    ].join('\n');
  const blocks = [
    `${summaryOpenings.markdown}${headline(series)}`,
    `<p>${html(introduction(series))}</p>`,
    ...commandHtml(series.command),
    factsHtml(factsOf(series)),
    ['<ul>', ...series.rows.slice(1).map(item), '</ul>'].join('\n'),
  ];
  return `${blocks.join('\n\n')}\n`;
}
