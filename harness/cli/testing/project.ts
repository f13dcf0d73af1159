// Small projects in a temporary folder, run through the built command line.
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import {tmpdir} from 'node:os';
import {dirname, join} from 'node:path';
import {fileURLToPath} from 'node:url';
import type {ExecutionContext} from 'ava';
import {execa} from 'execa';
import {resultsSchema} from '../../../reports/results.ts';

export const main = fileURLToPath(new URL('../../../dist/harness/cli/main.js', import.meta.url));

export function project(t: ExecutionContext, files: Record<string, string | Uint8Array> = {}) {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'rig-')));
  t.teardown(() => rmSync(root, {recursive: true, force: true}));
  const dir = join(root, 'project');
  const temporary = join(root, 't');
  for (const folder of [dir, temporary]) mkdirSync(folder);
  const write = (name: string, content: string | Uint8Array) => {
    mkdirSync(dirname(join(dir, name)), {recursive: true});
    writeFileSync(join(dir, name), content);
  };
  for (const [name, content] of Object.entries(files)) write(name, content);
  const read = (name: string) => readFileSync(join(dir, name), 'utf8');
  // Each Node that starts would parse the extra certificates, which can take longer than the rest of its start.
  const env = {TMPDIR: temporary, CI: '', NODE_EXTRA_CA_CERTS: ''};
  const options = {cwd: dir, env, reject: false} as const;

  return {
    dir,
    options,
    write,
    read,
    efirig: (...words: string[]) => execa(process.execPath, [main, ...words], options),
    /** Runs a line as a user's shell would, with `efirig` as a command. */
    shell: (line: string) =>
      execa('sh', ['-c', `efirig() { "$0" '${main}' "$@"; }; ${line}`, process.execPath], options),
    results: (out = 'efirig-results') => resultsSchema.parse(JSON.parse(read(`${out}/results.json`))),
    /** Temporary files, and QEMUs whose command line names this project. */
    async leftovers() {
      const {stdout} = await execa('ps', ['-A', '-ww', '-o', 'args']);
      const machines = stdout.split('\n').filter(line => /^\S*qemu-system/.test(line) && line.includes(root));
      return [...readdirSync(temporary), ...machines];
    },
  };
}

/** A scenario file whose `body` starts on line 3. */
export function module(body: string) {
  return `import assert from 'node:assert/strict';\nimport {boot, scenario} from 'efirig';\n${body}\n`;
}
