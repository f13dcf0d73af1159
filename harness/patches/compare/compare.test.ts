import {join} from 'node:path';
import test from 'ava';
import {comparisonText} from '../../../reports/comparison-text.ts';
import {module, project} from '../../cli/testing/project.ts';
import {compare} from './compare.ts';

test('a head that fails to boot only once is flaky, and its scenarios are compared', async t => {
  const {dir} = project(t, {'a.ts': module("scenario('x', rig => rig.skip('no need'));")});
  const selection = {paths: [join(dir, 'a.ts')], policies: [], tags: []};
  const head = {flags: {}};
  // Its first try has no time to boot in.
  const listen = activity => {
    head.flags.timeout = activity === 'base, to see that it boots' ? '1ms' : undefined;
    return {begin() {}, result() {}};
  };
  const options = {...selection, jobs: 1, repeat: 1, strict: false, out: join(dir, 'out')};
  const {signal} = new AbortController();
  const comparison = await compare({base: {flags: {}}, head, reruns: 1, options, listen, signal});
  t.like(comparison, {
    headBoots: true,
    entries: [
      {id: 'a.ts > x', change: 'unchanged'},
      {id: 'the firmware boots', change: 'flaky', head: ['failed', 'passed'], again: 'efirig boot'},
    ],
  });
  t.regex(comparisonText(comparison), /compared 1 scenario on/);
});
