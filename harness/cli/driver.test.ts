import test from 'ava';
import {compile, testSource} from '../../ci/guest/compile.ts';
import {module, project} from './testing/project.ts';

const source = testSource('marker-driver.c');
const build = (mark, status = '0', kind = 'driver') =>
  compile(source, kind, {defines: [`MARK=${mark}`, `STATUS=${status}`]});

const scenarios = module(`import {efi} from 'efirig';
  const Marker = efi.protocol({name: 'Marker', guid: '11111111-1111-1111-2222-222222222222', members: {mark: efi.UINT64}});
  scenario('marks', {variants: {to: ['early', 'shell']}}, async rig => {
    const {uefi} = await rig.boot({to: rig.variant.to});
    const marks = await Promise.all((await uefi.all(Marker)).map(each => each.mark()));
    const names = (await uefi.handles()).filter(({protocols}) => protocols.includes(Marker.guid)).map(each => each.imageName);
    await rig.attach('found.json', JSON.stringify({marks, names}));
  });`);

test.serial(
  '--driver loads each driver into every machine, and a rebuilt one is not hidden by a checkpoint',
  async t => {
    const {efirig, results, read, write} = project(t, {
      'a.ts': scenarios,
      'one.efi': await build(1),
      'two.efi': await build(2),
    });
    const found = async () => {
      const {exitCode, stdout, stderr} = await efirig(
        'run',
        'a.ts',
        '--jobs',
        '1',
        '--driver',
        'one.efi',
        'two.efi',
      );
      t.is(exitCode, 0, stdout + stderr);
      return results().results.map(({artifacts}) =>
        JSON.parse(read(`efirig-results/${artifacts.find(name => name.endsWith('found.json'))}`)),
      );
    };
    const twice = marks => Array(2).fill({marks, names: ['marker-driver', 'marker-driver']});
    t.deepEqual(await found(), twice([1, 2]));
    write('two.efi', await build(3));
    t.deepEqual(await found(), twice([1, 3]));
  },
);

test.serial('a driver whose entry point fails fails every scenario, with its name and status', async t => {
  const {efirig, results, leftovers} = project(t, {
    'a.ts': scenarios,
    'bad.efi': await build(1, '0x8000000000000007'),
  });
  t.is((await efirig('run', 'a.ts', '--jobs', '1', '--driver', 'bad.efi')).exitCode, 1);
  t.is(results().results.length, 2);
  for (const {status, message} of results().results) {
    t.is(status, 'failed');
    t.regex(message, /The entry point of bad\.efi gave EFI_DEVICE_ERROR/);
  }
  t.deepEqual(await leftovers(), []);
});

test.serial('a file that is no driver exits 2 before anything boots', async t => {
  const {efirig} = project(t, {
    'a.ts': scenarios,
    'text.efi': 'MZ, but no more',
    'app.efi': await build(1, '0', 'application'),
  });
  for (const [file, message] of [
    ['text.efi', /text\.efi is the text "MZ, but no more", not an EFI driver/],
    ['app.efi', /app\.efi is an application, not a driver/],
    ['absent.efi', /Cannot read the driver absent\.efi/],
  ]) {
    const {exitCode, stdout, stderr} = await efirig('run', 'a.ts', '--driver', file);
    t.deepEqual([exitCode, stdout], [2, '']);
    t.regex(stderr, message);
    t.notRegex(stderr, /\n +at /);
  }
});
