// All that is made from the coverage record.
import {cobertura} from './cobertura.ts';
import {coveragePage} from './html.ts';
import {lcov} from './lcov.ts';
import {type Coverage, noCases} from './record.ts';
import {sumOf, tallyText} from './share.ts';
import {fileTally} from './tally.ts';

/** The files of a result folder's coverage/. Each is made when it is asked for, so that only one is in memory. */
export function* coverageReports(coverage: Coverage): Iterable<[name: string, content: string]> {
  yield ['lcov.info', lcov(coverage)];
  yield ['cobertura.xml', cobertura(coverage)];
  yield ['index.html', coveragePage(coverage)];
}

/** One line for the terminal, without a line break. */
export function coverageSummary({files, modules}: Coverage): string {
  const started = modules.filter(({startedIn}) => startedIn !== noCases).length;
  const unmeasured = modules.filter(({symbols}) => symbols === undefined).length;
  return [
    `Coverage: ${tallyText(sumOf(files.map(fileTally)))}`,
    `${started} of ${modules.length} ${modules.length === 1 ? 'module' : 'modules'} started`,
    ...(unmeasured > 0
      ? [`${unmeasured} without symbols ${unmeasured === 1 ? 'is' : 'are'} not measured`]
      : []),
  ].join('; ');
}
