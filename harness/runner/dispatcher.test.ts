// What worker processes guarantee, through the command line.

import {chmodSync} from 'node:fs';
import {join} from 'node:path';
import {setTimeout as pause} from 'node:timers/promises';
import test from 'ava';
import {execa} from 'execa';
import {main, module, project} from '../cli/testing/project.ts';
import {findFirmware} from '../platform/firmware.ts';
import {defaultPlatform} from '../platform/platforms.ts';
import {findQemu} from '../qemu/binary.ts';

const on = `await rig.boot({to: 'power-on'})`;
// Never yields, but costs no CPU.
const loop = 'for (;;) await Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);';
const verdicts = ({results}) => results.map(({status, location, message}) => [status, location, message]);
const passed = ['passed', undefined, ''];

test.serial(
  'a scenario that never yields, exits or kills its process is an error, and the others finish',
  async t => {
    const {efirig, results, leftovers, read} = project(t, {
      'a.ts':
        module(`scenario('loops', {timeout: '10s'}, async rig => { await (await rig.boot()).shell.run('ver'); ${loop} });
      scenario('exits', async rig => { ${on};
        process.exit(0); });
      scenario('dies', async rig => { ${on}; process.kill(process.pid, 'SIGKILL'); });
      scenario('finishes', async rig => { ${on}; });`),
    });
    const {exitCode, stdout} = await efirig('run', 'a.ts', '--jobs', '2');
    t.deepEqual(verdicts(results()), [
      ['error', 'a.ts:3', 'The scenario has not yielded for 10.0 s; look for a loop that waits for no step.'],
      ['error', 'a.ts:5', 'The scenario called process.exit(); return, throw, or call rig.skip().'],
      ['error', 'a.ts:6', 'The process that ran the scenario was ended by SIGKILL.'],
      passed,
    ]);
    t.true(results().results[0].artifacts.includes('a-loops/serial.log'), stdout);
    t.regex(read('efirig-results/a-loops/serial.log'), /UEFI v2/);
    t.deepEqual([exitCode, await leftovers()], [2, []]);
  },
);

for (const signal of ['SIGINT', 'SIGKILL'] as const) {
  test.serial(`${signal} leaves no QEMU and no worker behind, though a scenario never yields`, async t => {
    const {efirig, results, leftovers} = project(t, {
      'a.ts': module(`scenario('done', async rig => { ${on}; });
        scenario('loops', async rig => { ${on}; console.log('looping'); ${loop} });`),
    });
    const running = efirig('run', 'a.ts', '--jobs', '1');
    // The output ends only when the worker, which shares it, has gone too.
    for await (const line of running) if (line === 'looping') running.kill(signal);
    t.like(await running, signal === 'SIGINT' ? {exitCode: 130} : {signal});
    if (signal === 'SIGINT') t.deepEqual(verdicts(results()), [passed]);
    // A killed QEMU takes a moment to go, and nothing tells us when it has.
    for (let tries = 0; tries < 200 && (await leftovers()).length > 0; tries++) await pause(50);
    t.deepEqual(await leftovers(), []);
  });
}

test.serial('what a failed or interrupted scenario leaves running does not reach the next', async t => {
  const {efirig, results} = project(t, {
    'a.ts': module(`const litter = () => setInterval(() => assert.fail('litter'), 1);
      scenario('is interrupted', () => { litter(); return new Promise(() => {}); });
      scenario('innocent', async rig => { ${on}; });
      scenario('fails', () => { litter(); assert.fail('first'); });
      scenario('innocent too', async rig => { ${on}; });`),
  });
  await efirig('run', 'a.ts', '--jobs', '1');
  t.deepEqual(verdicts(results()), [
    ['failed', 'a.ts:3', 'litter'],
    passed,
    ['failed', 'a.ts:6', 'first'],
    passed,
  ]);
});

test.serial("a module's state does not pass from the base of a comparison to its head", async t => {
  const {path} = await findFirmware();
  const {efirig, results} = project(t, {
    'state.ts': 'export const state = {runs: 0};',
    'a.ts': module(`import {state} from './state.ts';
      scenario('first', async rig => { assert.equal(++state.runs, 1); ${on}; });`),
  });
  const {exitCode, stdout} = await efirig('compare', '--base', path, '--head', path, 'a.ts', '--out=out');
  t.deepEqual([exitCode, verdicts(results('out/head'))], [0, [passed]], stdout);
});

test.serial('a comparison stops if a module that a scenario imports is edited between its runs', async t => {
  const {path} = await findFirmware();
  const {efirig} = project(t, {
    'state.ts': 'export const text = "export const text = 1;";',
    'a.ts': module(`import {writeFileSync} from 'node:fs'; import {text} from './state.ts';
      scenario('edits', async rig => { writeFileSync('state.ts', text); ${on}; });`),
  });
  const {exitCode, stderr} = await efirig('compare', '--base', path, '--head', path, 'a.ts');
  t.regex(stderr, /efirig: state\.ts has changed since efirig started; run the command again$/);
  t.is(exitCode, 2);
});

test.serial('a worker loads only the files of its cases, and a warning is shown once', async t => {
  const file = (name: string) =>
    module(`console.log('loading ${name}'); scenario('${name}', rig => rig.skip('done'));`);
  const {efirig} = project(t, {
    'a.ts': file('a'),
    'b.ts': file('b'),
    'c.yaml': 'name: a\nboot: power-on\nsteps:\n  - send: echo #1\n  - powerOff',
  });
  const {stdout, stderr} = await efirig('run', '.', '--grep', '^a$', '--jobs', '1');
  t.deepEqual(stdout.match(/^loading .*/gm), ['loading a', 'loading b', 'loading a']);
  t.is(stderr.match(/warning/g)?.length, 1, stderr);
});

test.serial(
  "workers share the boot for a checkpoint, and for the build's modules, even with no cache",
  async t => {
    const {options, write, dir, read, results} = project(t, {
      'no-cache': '',
      'a.ts': module(
        `scenario('a', {variants: {n: [1, 2, 3]}, needs: 'Shell'}, rig => rig.boot({to: 'early'}));`,
      ),
    });
    write(
      'qemu',
      `#!/bin/sh\necho "$1" >> '${dir}/starts'\nexec ${(await findQemu({platform: defaultPlatform})).path} "$@"\n`,
    );
    chmodSync(join(dir, 'qemu'), 0o755);
    const env = {...options.env, EFIRIG_QEMU: join(dir, 'qemu'), EFIRIG_ACCEL: 'tcg'};
    await execa(process.execPath, [main, 'run', 'a.ts', '-j', '3', '--cache-dir', 'no-cache/x'], {
      ...options,
      env,
    });
    t.deepEqual(verdicts(results()), [passed, passed, passed]);
    const starts = read('starts').trimEnd().split('\n');
    // One for the checkpoint, one for the modules, and one for each case.
    t.is(starts.filter(flag => !['--version', '-L', '-M'].includes(flag)).length, 5);
  },
);

test.serial('a worker that dies while it makes a checkpoint leaves that to the next', async t => {
  const {efirig, results} = project(t, {
    'a.ts': module(`import {existsSync, readdirSync, writeFileSync} from 'node:fs';
      const until = async isSo => { while (!isSo()) await new Promise(done => setTimeout(done, 5)); };
      // Only a machine that makes a checkpoint has its RAM in a file of this name.
      const isMaking = () => readdirSync(process.env.TMPDIR, {recursive: true}).some(name => name.endsWith('-ram'));
      scenario('dies', async rig => {
        rig.boot({to: 'early'});
        await until(() => existsSync('waiting'));
        process.kill(process.pid, 'SIGKILL');
      });
      scenario('waits', async rig => {
        await until(isMaking);
        setTimeout(() => writeFileSync('waiting', ''), 100);
        await rig.boot({to: 'early'});
      });`),
  });
  await efirig('run', 'a.ts', '--jobs', '2', '--cache-dir', 'cache');
  t.like(results().results, [{status: 'error'}, {status: 'passed', machines: [{start: 'early-checkpoint'}]}]);
});

test.serial('a scenario whose title differs in its worker still runs, and the result says so', async t => {
  const {efirig, results} = project(t, {
    'a.ts': module(`scenario('first', rig => rig.skip('the first'));
      scenario('process ' + process.pid, rig => rig.skip('the second'));`),
  });
  await efirig('run', 'a.ts');
  const [first, second] = results().results;
  t.is(first.message, 'the first');
  t.regex(second.message, /^the second\nNote: the worker that ran it declared it as "process \d+"\.$/);
});
