import {createHash} from 'node:crypto';
import {copyFileSync, existsSync, readdirSync, readFileSync, rmSync} from 'node:fs';
import {join} from 'node:path';
import test from 'ava';
import {compile, testSource} from '../../ci/guest/compile.ts';
import {findFirmware} from '../platform/firmware.ts';
import {module, project} from './testing/project.ts';

const source = testSource('marker-driver.c');
const driver = mark => compile(source, 'driver', {defines: [`MARK=${mark}`, 'STATUS=0']});

test('a failure is bundled, and fails alike elsewhere once the original has gone', async t => {
  const here = project(t, {
    'lib/words.ts': `import {readFileSync} from 'node:fs';
      import json from './words.json';
      export const words = json.word + readFileSync(new URL('./loaded.txt', import.meta.url));`,
    'lib/words.json': '{"word": "json "}',
    'lib/loaded.txt': 'loaded',
    'data/folder/é b.txt': 'folder',
    'data/absolute.txt': 'absolute',
    'data/read.txt': 'read',
    'data/disk.img': new Uint8Array(4096).fill(7),
    'data/fw.bin': 'for QEMU',
    'data/unread.txt': 'private',
    'suite/own.efi': await driver(2),
    'suite/other.txt': 'other',
    'suite/b.yaml': `name: in YAML\nboot: probe\nsteps: [{expect: never, timeout: 10ms}]
---\nname: not run\ndevices: [{type: virtio-blk, files: {a: {from: other.txt}}}]\nsteps: [{expect: x}]\n`,
    'given.efi': await driver(1),
  });
  here.write(
    'suite/a.ts',
    module(`import {writeFileSync} from 'node:fs';
    import {readFile} from 'node:fs/promises';
    import {diskImage, efi, fatDisk, virtioBlk} from 'efirig';
    import {words} from '../lib/words.js';
    if (process.env.WITNESS) writeFileSync(process.env.WITNESS, 'ran');
    const Marker = efi.protocol({name: 'Marker', guid: '11111111-1111-1111-2222-222222222222', members: {mark: efi.UINT64}});
    scenario('fails', async rig => { // \x1b[2J
      const disk = fatDisk({files: {f: {from: '../data/folder'}, a: {from: '${here.dir}/data/absolute.txt'}}});
      const devices = [virtioBlk({disk}), virtioBlk({disk: diskImage('../data/disk.img')})];
      const {uefi} = await rig.boot({to: 'early', devices, drivers: ['own.efi']});
      const marks = await Promise.all((await uefi.all(Marker)).map(each => each.mark()));
      const texts = await Promise.all([disk.readFile('f/é b.txt'), disk.readFile('a'), readFile('data/read.txt')]);
      assert.fail([words, ...texts, ...marks].join(' '));
    });
    scenario('skips', rig => rig.skip('no need'));`),
  );
  const run = await here.efirig('run', 'suite', '--grep=fails|skips|YAML', '--driver=given.efi', '--jobs=1');
  t.is(run.exitCode, 1, run.stdout + run.stderr);
  const failures = here.results().results.filter(({status}) => status === 'failed');
  t.regex(failures[0].message, /json loaded folder absolute read 1 2/);

  here.write('data/read.txt', 'edit');
  t.regex((await here.efirig('bundle')).stderr, /data\/read\.txt has changed since the run; run again/);
  t.regex(
    (await here.efirig('bundle', '--allow-changed')).stdout,
    /read\.txt \(4 bytes, changed after the run\)/,
  );
  here.write('data/read.txt', 'read');
  t.regex((await here.efirig('bundle', '-o', 'given.efi')).stderr, /given\.efi exists and is no bundle/);
  const there = project(t);
  copyFileSync(join(here.dir, 'efirig-bundle.tar.gz'), join(there.dir, 'small.tar.gz'));
  const made = await here.efirig('bundle', '--with-firmware', '--include=data/fw.bin');
  t.is(made.exitCode, 0, made.stderr);
  copyFileSync(join(here.dir, 'efirig-bundle.tar.gz'), join(there.dir, 'b.tar.gz'));
  rmSync(here.dir, {recursive: true});

  const tar = await there.shell('mkdir x && tar -xzvf b.tar.gz -C x --quoting-style=literal');
  t.deepEqual([tar.exitCode, tar.stderr], [0, '']);
  const manifest = JSON.parse(there.read('x/efirig-bundle/manifest.json'));
  const names = manifest.files.map(({name}) => name);
  for (const {name, sha256} of manifest.files) {
    t.is(
      createHash('sha256')
        .update(readFileSync(join(there.dir, 'x/efirig-bundle', name)))
        .digest('hex'),
      sha256,
    );
  }
  for (const end of ['qemu-command.txt', 'results.json', 'fw.bin'])
    t.true(
      names.some(name => name.endsWith(end)),
      end,
    );
  t.notRegex(tar.stdout, /unread/);
  rmSync(join(there.dir, 'x'), {recursive: true});

  const firmware = await findFirmware();
  there.write('other.fd', Buffer.concat([firmware.vars, firmware.code]));
  const shown = await there.shell('export WITNESS=$PWD/ran; efirig replay small.tar.gz --firmware other.fd');
  t.is(shown.exitCode, 2);
  t.regex(shown.stderr, /Nothing was run.*add --trust/);
  t.regex(shown.stdout, /a\.ts > fails \(failed\)/);
  t.regex(shown.stdout, /\/\/ \\x1b\[2J/);
  t.regex(shown.stdout, /\| +assert\.fail\(/);
  t.regex(
    shown.stdout,
    new RegExp(`The firmware \\(.*other\\.fd\\) differs: .* ${firmware.sha256.slice(0, 16)} in the`),
  );
  t.deepEqual(readdirSync(there.dir).sort(), ['b.tar.gz', 'other.fd', 'small.tar.gz']);

  const replayed = await there.shell('export WITNESS=$PWD/ran; efirig replay b.tar.gz --trust --jobs 1');
  t.is(replayed.exitCode, 1, replayed.stdout + replayed.stderr);
  t.true(existsSync(join(there.dir, 'ran')));
  t.notRegex(replayed.stdout, /differs|Not as recorded/);
  const record = there.results('efirig-replay');
  t.regex(record.firmware.path, /firmware\/FV\//);
  const gist = results => results.map(({id, status, location}) => ({id, status, location}));
  t.deepEqual(gist(record.results), gist(failures));
  t.is(record.results[0].message, failures[0].message);
  t.is(record.results[0].again, 'efirig replay b.tar.gz --trust --jobs 1');
  t.deepEqual(await there.leftovers(), []);
});
