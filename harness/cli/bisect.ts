import {join} from 'node:path';
import type {CommandModule} from 'yargs';
import {InputError} from '../base/errors.ts';
import type {Bisection} from '../patches/history/bisect.ts';
import type {Commit, Repository} from '../patches/history/repository.ts';
import {type HistoryArguments, historyOptions, withHistory} from './history-flags.ts';
import {textOption} from './run-flags.ts';

interface BisectArguments extends HistoryArguments {
  good: string | undefined;
  bad: string | undefined;
}

export const bisectCommand: CommandModule<object, BisectArguments> = {
  command: 'bisect [paths..]',
  describe: 'Find the first commit at which a scenario broke, or was fixed',
  builder: yargs =>
    historyOptions(yargs)
      .options({
        good: {...textOption, describe: 'A commit at which the scenario passes', defaultDescription: 'HEAD'},
        bad: {...textOption, describe: 'A commit at which it fails', defaultDescription: 'HEAD'},
      })
      .conflicts('range', ['good', 'bad'])
      .example('$0 bisect stick.yaml --good v1.0 --build ./my-build.sh --output Build', ''),
  handler: argv =>
    withHistory(argv, async repository => {
      const {bisect, orderEnds} = await import('../patches/history/bisect.ts');
      const {checkBisectionFile, clearBisectionFile} = await import('../patches/history/summary-files.ts');
      checkBisectionFile(argv.out);
      const ends = await orderEnds(repository, ...(await readEnds(repository, argv)));
      return async tester => {
        clearBisectionFile(argv.out);
        return report(await bisect(tester, ends), argv.out);
      };
    }),
};

async function readEnds(
  repository: Repository,
  {range, good, bad}: BisectArguments,
): Promise<[Commit, Commit]> {
  const {commitOf, endsOf} = await import('../patches/history/repository.ts');
  if (range !== undefined) return endsOf(repository, range);
  if (good === undefined && bad === undefined) {
    throw new InputError('Say where to search: --good COMMIT, --bad COMMIT or both, or --range OLD..NEW');
  }
  return [
    await commitOf(repository, good ?? 'HEAD', '--good'),
    await commitOf(repository, bad ?? 'HEAD', '--bad'),
  ];
}

async function report(bisection: Bisection, out: string): Promise<number> {
  const {indent} = await import('../../reports/series.ts');
  const {inert} = await import('../../reports/text.ts');
  const {change, commits, cases, later, steps} = bisection;
  (await import('../patches/history/summary-files.ts')).saveBisection(out, bisection);
  const verb = change === 'fixed' ? 'fixed' : 'broke';
  const lines = cases.flatMap(({id, message, folder, again}) =>
    change === 'fixed'
      ? `Fixed: ${id}`
      : [`Regressed: ${id}`, indent(`${message}\nLogs:  ${join(out, folder)}/\nAgain: ${again}`)],
  );
  if (later.length > 0)
    lines.push('These change at a later commit; choose one with --grep:', indent(later.join('\n')));
  lines.push('', `Results: ${join(out, 'bisect.json')}`);
  lines.push(commits.length === 1 ? `The commit that ${verb} it:` : `The commit that ${verb} it is one of:`);
  for (const {id, subject} of commits) {
    const skipped = steps.find(step => step.id === id && step.verdict === 'skip');
    lines.push(`${id} ${subject}${skipped ? ` [${skipped.reason}: ${join(out, skipped.log, '..')}/]` : ''}`);
  }
  process.stdout.write(inert(`\n${lines.join('\n')}\n`));
  if (commits.length === 1) return 0;
  process.stderr.write(
    'efirig: skipped commits hide the first; make --build cope with them, and run this again\n',
  );
  return 2;
}
