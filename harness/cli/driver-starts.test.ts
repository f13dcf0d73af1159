import {readFileSync} from 'node:fs';
import test from 'ava';
import {compile, testSource} from '../../ci/guest/compile.ts';
import {driverProject} from '../patches/history/testing/driver-project.ts';
import {ovmf} from '../vm/testing/machines.ts';
import {module, project} from './testing/project.ts';

const build = (name, ...defines) => compile(testSource(`${name}.c`), 'driver', {defines});

const files = {
  'a.ts': module(`import {fatDisk, usbStorage} from 'efirig';
    scenario('bare', rig => rig.boot({to: 'early'}).then(() => {}));
    scenario('stick', rig => rig.boot({to: 'probe', devices: [usbStorage({disk: fatDisk({files: {}})})]}).then(() => {}));`),
  'usb.efi': await build('claiming-driver', 'CLAIMS=USB_IO'),
  'marker.efi': await build('marker-driver', 'MARK=1', 'STATUS=0'),
};
const notice = /usb\.efi was started on no device, so this run has not tested it/;

test.serial(
  'results name the devices of each driver, and a run or merge says if there were none',
  async t => {
    const {efirig, results, read} = project(t, files);
    const noticed = [];
    // The shards spell the driver's path differently.
    for (const [shard, path] of [
      [1, 'usb.efi'],
      [2, './usb.efi'],
    ]) {
      const flags = [`--shard=${shard}/2`, `--out=${shard}`, '--driver', path, 'marker.efi'];
      const {exitCode, stdout} = await efirig('run', 'a.ts', ...flags);
      t.is(exitCode, 0, stdout);
      t.is(notice.test(read(`${shard}/report.html`)), notice.test(stdout));
      if (notice.test(stdout)) noticed.push(results(shard).results[0].title);
    }
    t.deepEqual(noticed, ['bare']);

    const {stdout} = await efirig('merge', '1', '2');
    t.notRegex(stdout, notice);
    t.regex(stdout, /marker\.efi was loaded, but started on no device: it has no driver binding/);
    const drivers = devices => [
      {path: 'usb.efi', devices},
      {path: 'marker.efi', devices: [], hasBinding: false},
    ];
    t.deepEqual(
      results().results.map(({machines}) => machines[0].drivers),
      [drivers([]), drivers(['PciRoot(0x0)/Pci(0x1D,0x0)/USB(0x0,0x0)'])],
    );
    t.is((await efirig('compare', '--base=efirig-results', '--head=efirig-results')).exitCode, 0);
  },
);

test.serial('compare does not clear a driver that was started on no device', async t => {
  const {efirig, read} = project(t, files);
  const heads = ['--head=usb.efi', '--head=marker.efi'];
  const {exitCode, stdout, stderr} = await efirig('compare', 'a.ts', '--grep=bare', '--base=none', ...heads);
  t.is(exitCode, 2);
  t.regex(stderr, /usb\.efi was started on no device; choose scenarios/);
  const written = ['summary.txt', 'summary.md', 'report.html'].map(name => read(`efirig-comparison/${name}`));
  for (const text of [stdout, ...written]) {
    t.regex(text, /Not tested: \S*usb\.efi was started on no device/);
    t.notRegex(text, /0 regressed/);
  }
  t.regex(JSON.parse(read('efirig-comparison/comparison.json')).untestedDrivers.join(), /^[^,]*usb\.efi$/);
});

test.serial('series and bisect do not clear such a driver either', async t => {
  const {repo, flags, efirig} = driverProject(
    t,
    `scenario('bare', async rig => void (await rig.boot({to: 'early'})));`,
  );
  const source = readFileSync(testSource('claiming-driver.c'), 'utf8');
  const base = repo.commit('Start', {'driver.c': `#define CLAIMS USB_IO\n${source}`});
  repo.commit('Write docs', {README: 'words'});
  for (const command of ['series', 'bisect']) {
    const {exitCode, stderr} = await efirig(command, ...flags, `--range=${base.id}..`, `--out=${command}`);
    t.is(exitCode, 2);
    t.regex(stderr, /At (1\/1|the new end), driver\.efi was started on no device/);
  }
});

test.serial('an SMM build whose flash any code can write is said so before the first result', async t => {
  const joined = code => Buffer.concat(['VARS_4M', code].map(name => readFileSync(ovmf(name))));
  const {efirig} = project(t, {
    'a.ts': module(`scenario('nothing', () => {});`),
    'smm.fd': joined('CODE_4M.secboot'),
    'plain.fd': joined('CODE_4M'),
  });
  const said = [];
  for (const firmware of ['smm.fd', 'plain.fd', ovmf('CODE_4M.secboot')]) {
    const {stdout} = await efirig('run', 'a.ts', '--firmware', firmware);
    said.push(/^Running .*\n.*SMM build.*any code can write/.test(stdout));
  }
  t.deepEqual(said, [true, false, false]);
});
