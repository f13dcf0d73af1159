// Small git repositories for tests.
import {execFileSync} from 'node:child_process';
import {createHash} from 'node:crypto';
import {mkdirSync, readdirSync, readFileSync, writeFileSync} from 'node:fs';
import {devNull} from 'node:os';
import {dirname, join} from 'node:path';
import {unboundEnvironment} from '../git.ts';

const settings = ['user.name=Test', 'user.email=test@example.invalid', 'protocol.file.allow=always'];

// So that the same history has the same hashes.
const dates = {GIT_AUTHOR_DATE: '@1700000000 +0000', GIT_COMMITTER_DATE: '@1700000000 +0000'};

export function repositoryAt(dir: string) {
  const git = (...words: string[]) =>
    execFileSync('git', [...settings.flatMap(each => ['-c', each]), '-C', dir, ...words], {
      env: {...unboundEnvironment(), GIT_CONFIG_GLOBAL: devNull, GIT_CONFIG_NOSYSTEM: '1', ...dates},
      encoding: 'latin1',
      stdio: 'pipe',
    });
  const write = (files: Record<string, string | Uint8Array>) => {
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(join(dir, name)), {recursive: true});
      writeFileSync(join(dir, name), content, {mode: name.endsWith('.sh') ? 0o755 : 0o644});
    }
  };
  const commit = (subject: string, files: Record<string, string | Uint8Array> = {}) => {
    write(files);
    git('add', '--all');
    git('commit', '--quiet', '--allow-empty', '--message', subject);
    return {id: git('rev-parse', 'HEAD').trim(), subject};
  };
  mkdirSync(dir, {recursive: true});
  git('init', '--quiet', '--initial-branch=main');
  return {dir, git, write, commit};
}

/** Every name under `dir`, those in .git too, with a hash of each file. */
export function snapshot(dir: string): string[] {
  return readdirSync(dir, {recursive: true, withFileTypes: true})
    .map(entry => {
      const path = join(entry.parentPath, entry.name);
      return entry.isFile() ? `${path} ${createHash('sha1').update(readFileSync(path)).digest('hex')}` : path;
    })
    .sort();
}
