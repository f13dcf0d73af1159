import {appendFileSync, readFileSync, rmSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {InputError} from '../../base/errors.ts';
import {main, project} from '../../cli/testing/project.ts';
import {findFirmware} from '../../platform/firmware.ts';
import {guestProgram} from '../../uefi/probe/programs.ts';
import {SteadyBinaries} from './steady-binaries.ts';

// Workers are forks of this script.
process.argv[1] = main;

const {code, vars, sha256} = await findFirmware();

function altered(image) {
  const copy = Buffer.from(image);
  copy[copy.length - 1] ^= 1;
  return copy;
}

function setUp(t) {
  const {dir, write} = project(t, {
    'a.yaml': 'name: x\nboot: power-on\nsteps: [powerOff]',
    'OVMF_CODE.fd': code,
    'OVMF_VARS.fd': vars,
    'ipxe.efi': guestProgram('probe.efi'),
  });
  const flags = {firmware: join(dir, 'OVMF_CODE.fd'), ipxe: join(dir, 'ipxe.efi')};
  const binaries = new SteadyBinaries();
  const run = begin => {
    const options = {
      ...flags,
      paths: [join(dir, 'a.yaml')],
      policies: [],
      tags: [],
      jobs: 1,
      repeat: 1,
      out: join(dir, 'out'),
    };
    return binaries.run(options, {begin, result() {}}, new AbortController().signal);
  };
  return {flags, write, run};
}

for (const [what, rebuild, message] of [
  ['rebuilt firmware', ({write}) => write('OVMF_CODE.fd', altered(code)), /^\S+CODE\.fd has changed/],
  [
    'a rebuilt variable store',
    ({write}) => write('OVMF_VARS.fd', altered(vars)),
    /^The variable store of \S+ has changed/,
  ],
  [
    'firmware that is gone for its rebuild',
    ({flags}) => rmSync(flags.firmware),
    /^A binary has changed .*OVMF_CODE\.fd/,
  ],
]) {
  test.serial(`${what} spoils no run that has begun, and is refused before the next`, async t => {
    const made = setUp(t);
    t.like(await made.run(() => rebuild(made)), {firmware: {sha256}, results: [{status: 'passed'}]});
    const saved = () => readFileSync(join(made.flags.ipxe, '../out/results.json'), 'utf8');
    const before = saved();
    await t.throwsAsync(
      made.run(() => {}),
      {instanceOf: InputError, message},
    );
    t.is(saved(), before);
  });
}

test.serial('an iPXE that is rebuilt during a run spoils that run', async t => {
  const {flags, run} = setUp(t);
  await t.throwsAsync(
    run(() => appendFileSync(flags.ipxe, 'more')),
    {message: /ipxe\.efi has changed/},
  );
});
