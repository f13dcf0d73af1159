import {join} from 'node:path';
import test from 'ava';
import {project} from '../../cli/testing/project.ts';
import {stampOf} from '../../input/host-files.ts';
import {Journal} from './journal.ts';

test('a stopped run keeps only the verdicts whose inputs and conditions are unchanged', t => {
  const {dir, write} = project(t, {kept: '1', edited: '1'});
  const result = (id, status, input) => ({
    ...{id, title: id, file: '', variant: {}, tags: [], status, durationMs: 0, message: '', again: ''},
    ...{
      artifacts: [],
      steps: [],
      machines: [],
      inputs: [{path: join(dir, input), stamp: stampOf(join(dir, input))}],
    },
  });
  const results = [
    result('a', 'failed', 'kept'),
    result('b', 'passed', 'edited'),
    result('c', 'error', 'kept'),
  ];
  const run = {qemu: '', accelerator: '', startedAt: new Date().toISOString(), durationMs: 0, unfinished: 1};
  const journal = new Journal(dir, 'tcg');
  journal.add(journal.unused('abc'));
  write(
    'abc/run-1/results.json',
    JSON.stringify({formatVersion: 1, firmware: {path: '', sha256: ''}, ...run, results}),
  );
  write('edited', '22');
  const kept = conditions =>
    new Journal(dir, conditions).saved().flatMap(({record}) => record.results.map(({id}) => id));
  t.deepEqual([kept('tcg'), kept('kvm')], [['a'], []]);
  t.is(new Journal(dir, 'tcg').unused('abc'), 'abc/run-2');
  journal.finish();
  t.deepEqual(kept('tcg'), []);
});
