import {once} from 'node:events';
import {mkdirSync, readdirSync} from 'node:fs';
import {join} from 'node:path';
import {setTimeout as pause} from 'node:timers/promises';
import test from 'ava';
import {execa} from 'execa';
import {main, module, project} from '../cli/testing/project.ts';

const waiting = module(`scenario('waits', async rig => {
  await rig.boot({to: 'power-on'});
  process.stderr.write('booted');
  await new Promise(() => {});
});`);

for (const signal of ['SIGINT', 'SIGTERM', 'SIGKILL'] as const) {
  test.serial(`${signal} leaves no QEMU and no temporary file`, async t => {
    const {options, leftovers} = project(t, {'a.ts': waiting});
    const run = execa(process.execPath, [main, 'run', 'a.ts'], options);
    await once(run.stderr, 'data');
    t.true((await leftovers()).some(line => line.includes('qemu-system')));
    run.kill(signal);
    await run;
    // After SIGKILL another process cleans up, and nothing tells us when it has.
    for (let tries = 0; signal === 'SIGKILL' && tries < 200 && (await leftovers()).length > 0; tries++)
      await pause(50);
    t.deepEqual(await leftovers(), []);
  });
}

test.serial('a TMPDIR too deep for a socket, with commas and spaces, works', async t => {
  const scenario =
    'name: a\ndevices: [{type: usb-storage, label: A}, {type: virtio-net}]\nsteps: [expectVolume: A]';
  const {dir, options} = project(t, {'a.yaml': scenario});
  const TMPDIR = join(dir, ...Array(12).fill('very, deep ü'));
  mkdirSync(TMPDIR, {recursive: true});
  const {exitCode, stdout} = await execa(process.execPath, [main, 'run', 'a.yaml'], {
    ...options,
    env: {TMPDIR},
  });
  t.is(exitCode, 0, stdout);
  t.deepEqual(readdirSync(TMPDIR), []);
});
