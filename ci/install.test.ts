// efirig as a user gets it: from the tarball and from git, in an empty folder and globally, with no script run.
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import {tmpdir} from 'node:os';
import {join, resolve} from 'node:path';
import {pathToFileURL} from 'node:url';
import {Ajv} from 'ajv';
import test from 'ava';
import {execa} from 'execa';

const root = realpathSync(mkdtempSync(join(tmpdir(), 'efirig-in-')));
const nobody = 65534;
const isRoot = process.getuid() === 0;
const user = isRoot ? {uid: nobody, gid: nobody} : {};
const sources = {};

const giveToUser = async path => isRoot && (await execa('chown', ['-R', `${nobody}:${nobody}`, path]));
const folder = (...names) => mkdirSync(join(root, ...names), {recursive: true}) && join(root, ...names);

test.before(async () => {
  await execa('chmod', ['755', root]);
  await giveToUser(folder('home'));
  const packed = await execa('npm', ['pack', '--silent', '--pack-destination', root]);
  sources.tarball = join(root, packed.stdout);

  // The working tree, not HEAD, so that a change is tested before it is committed.
  const repository = folder('repository');
  const {stdout} = await execa('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  for (const file of stdout.split('\0').filter(each => each !== 'node_modules' && existsSync(each)))
    cpSync(file, join(repository, file));
  const git = (...words) =>
    execa(
      'git',
      ['-c', 'user.name=a', '-c', 'user.email=a@example.com', '-c', 'commit.gpgSign=false', ...words],
      {cwd: repository},
    );
  await git('init');
  await git('add', '.');
  await git('commit', '-m', 'a');
  sources.git = `git+${pathToFileURL(repository)}`;
});

test.after.always(async () => {
  await execa('chmod', ['-R', 'u+w', root]);
  rmSync(root, {recursive: true});
});

const shipped = 'force-reconnect starts a plain ChaosKey.*fast-boot';
const api = `import {boot} from 'efirig';
const vm = await boot({to: 'probe'});
console.log((await vm.uefi.all('PciIo')).length > 0);
await vm.stop();`;

async function check(t, source, place) {
  const name = `${source} ${place}`;
  const isGlobal = place === 'globally';
  const cwd = folder(name, 'project');
  const prefix = isGlobal ? folder(name, 'prefix') : cwd;
  // npm runs as the caller, whose settings name the registry and whose cache has the packages.
  const flags = ['--ignore-scripts', '--prefer-offline', '--no-audit', '--prefix', prefix];
  await execa('npm', ['install', ...flags, ...(isGlobal ? ['-g'] : []), sources[source]], {cwd});
  const modules = join(prefix, isGlobal ? 'lib/node_modules' : 'node_modules');
  await giveToUser(cwd);
  await execa('chmod', ['-R', 'a+rX,a-w', modules]);
  t.is(existsSync(join(modules, 'efirig/dist')), source === 'tarball');

  // All share a home, and so one cold boot.
  const env = {HOME: join(root, 'home'), PATH: process.env.PATH, EFIRIG_QEMU: process.env.EFIRIG_QEMU};
  const options = {cwd, env, extendEnv: false, ...user};
  const efirig = async (...words) =>
    (await execa(join(isGlobal ? `${prefix}/bin` : `${modules}/.bin`, 'efirig'), words, options)).stdout;

  t.regex(await efirig('doctor'), /QEMU/);
  // With no ./scenarios, this loads the whole shipped suite. The case uses the probe and a driver of ours.
  t.regex(await efirig('run', '--grep', shipped), /\n1 passed, 0 failed$/);
  const read = file => readFileSync(resolve(cwd, file), 'utf8');
  t.regex(read('efirig-results/report.html'), /'main'\(module/);
  const ajv = new Ajv({strictTypes: false, validateFormats: false});
  const isResults = ajv.compile(JSON.parse(read(`${modules}/efirig/schemas/results.json`)));
  const results = JSON.parse(read('efirig-results/results.json'));
  t.true(isResults(results), ajv.errorsText(isResults.errors));
  t.false(isResults({...results, results: [{...results.results[0], status: 'good'}]}));

  await efirig('init');
  t.regex(await efirig('run', '--grep', 'xhci|version'), /\n2 passed, 0 failed$/);
  const [, schema] = /\$schema=(\S+)/.exec(read('scenarios/shell.yaml'));
  t.true(existsSync(new URL(schema, pathToFileURL(join(cwd, 'scenarios/')))));

  // The one error shows that the types are there, and that they are not `any`.
  writeFileSync(join(cwd, 'scenarios/wrong.ts'), "import {fatDisk} from 'efirig';\nfatDisk({label: 1});\n");
  const tsc = await execa(resolve('node_modules/.bin/tsc'), ['-p', 'scenarios'], {cwd, reject: false});
  t.regex(tsc.stdout, /^scenarios\/wrong\.ts\(2,\d+\): error TS2322: [^\n]*$/);

  if (!isGlobal)
    t.is((await execa(process.execPath, ['--input-type=module', '-e', api], options)).stdout, 'true');
}

test.serial('from tarball, in a folder', check, 'tarball', 'in a folder');
test.serial('from git, globally', check, 'git', 'globally');
// Each install takes long, and those two have each source and each place.
if (process.env.EFIRIG_TEST_ALL_INSTALLS) {
  test.serial('from tarball, globally', check, 'tarball', 'globally');
  test.serial('from git, in a folder', check, 'git', 'in a folder');
}

// With one of these, npm installs a second time inside its clone. Under -g that leaves a link to a deleted folder.
test('no script makes npm prepare a git install', t => {
  const {scripts} = JSON.parse(readFileSync('package.json', 'utf8'));
  const triggers = ['build', 'prepare', 'prepack', 'preinstall', 'install', 'postinstall'];
  t.deepEqual(
    triggers.filter(name => scripts[name]),
    [],
  );
});
