import {readFileSync} from 'node:fs';
import test from 'ava';
import {execa} from 'execa';

const [, oldest] = JSON.parse(readFileSync('package.json', 'utf8')).engines.node.split('>=');

/** Runs an entry of the package in a Node that gives this as its version. */
function under(version, ...words) {
  const claim = `Object.defineProperty(process.versions, 'node', {value: '${version}'})`;
  const flag = `--import=data:text/javascript,${encodeURIComponent(claim)}`;
  return execa(process.execPath, [flag, ...words], {reject: false});
}

test("a Node older than package.json's is refused, by the command and by the API", async t => {
  for (const version of ['18.20.5', '20.4.0']) {
    const message = `Node ${version} is too old. Install Node ${oldest} or later (https://nodejs.org)`;
    t.like(await under(version, 'harness/bin/efirig.js', 'doctor'), {
      exitCode: 2,
      stderr: `efirig: ${message}`,
    });
    t.true((await under(version, 'harness/bin/api.js')).stderr.includes(message));
  }
});

test('that Node and later ones are taken', async t => {
  for (const version of [`${oldest}.0`, '20.10.0', '22.0.0'])
    t.like(await under(version, 'harness/bin/efirig.js', '--version'), {exitCode: 0, stderr: ''}, version);
});
