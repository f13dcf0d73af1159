import test from 'ava';
import {module, project} from '../../cli/testing/project.ts';
import {findFirmware} from '../../platform/firmware.ts';

// The second machine is the head's first. It gets a processor on which the firmware cannot run.
const wrapper = `#!/bin/sh
case "$*" in *pflash0*)
  echo >> boots
  [ "$(wc -l < boots)" -eq 2 ] && exec qemu-system-x86_64 "$@" -cpu 486
esac
exec qemu-system-x86_64 "$@"
`;

test('a head that fails to boot only once is flaky, and its scenarios are compared', async t => {
  const {shell, read} = project(t, {
    'a.ts': module("scenario('x', rig => rig.skip('no need'));"),
    qemu: wrapper,
  });
  const {path} = await findFirmware({});
  const {stderr} = await shell(
    `chmod +x qemu; EFIRIG_QEMU=$PWD/qemu efirig compare a.ts --base ${path} --head ${path} --cold --jobs 1 --timeout 20s --out out`,
  );
  t.regex(stderr, /on the head, again/);
  t.like(JSON.parse(read('out/comparison.json')), {
    headBoots: true,
    entries: [
      {id: 'a.ts > x', change: 'unchanged'},
      {id: 'the firmware boots', change: 'flaky', head: ['failed', 'passed']},
    ],
  });
  t.regex(read('out/summary.txt'), /compared 1 scenario on/);
});
