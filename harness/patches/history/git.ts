// Runs git, in a way that neither the caller's environment nor the user's settings can turn elsewhere.
import {devNull} from 'node:os';
import {execa} from 'execa';
import {HostError} from '../../base/errors.ts';

export interface GitOptions {
  input?: string | Uint8Array;
  env?: Record<string, string>;
  /** Where bad input can trip one of git's assertions: what that means. It then counts as git's answer. */
  onAbort?: string;
}

export interface GitAnswer {
  status: number;
  stdout: string;
  stderr: string;
}

// What "git rev-parse --local-env-vars" lists. A hook and "git rebase --exec" set them to the user's repository.
const repositoryVariables =
  /^GIT_(DIR|WORK_TREE|IMPLICIT_WORK_TREE|COMMON_DIR|INDEX_FILE|OBJECT_DIRECTORY|ALTERNATE_OBJECT_DIRECTORIES|CONFIG|CONFIG_PARAMETERS|CONFIG_COUNT|GRAFT_FILE|NO_REPLACE_OBJECTS|REPLACE_REF_BASE|PREFIX|INTERNAL_SUPER_PREFIX|SHALLOW_FILE|NAMESPACE)$/;

/** Our environment, without what would point git at another repository than the current folder's. */
export function unboundEnvironment(): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !repositoryVariables.test(name)));
}

export class Git {
  readonly folder: string;
  readonly #env: Record<string, string>;

  private constructor(folder: string, env: Record<string, string>) {
    this.folder = folder;
    this.#env = env;
  }

  /** For questions to a repository of the user's. Their settings hold, since `safe.directory` is one. */
  static reading(folder: string, env: Record<string, string> = {}): Git {
    return new Git(folder, {GIT_OPTIONAL_LOCKS: '0', ...env});
  }

  /** For a repository of ours, free of the user's hooks, filters and line-end conversions. */
  static owning(folder: string): Git {
    // Named outright: were it missing, git would look further up, and might find the user's.
    const own = {GIT_DIR: `${folder}/.git`, GIT_WORK_TREE: folder};
    return new Git(folder, {...own, GIT_CONFIG_GLOBAL: devNull, GIT_CONFIG_NOSYSTEM: '1'});
  }

  async ask(words: readonly string[], {input = '', env, onAbort}: GitOptions = {}): Promise<GitAnswer> {
    // With no protocol allowed, not even a partial clone fetches.
    const fixed = {LC_ALL: 'C', GIT_ALLOW_PROTOCOL: 'none', GIT_NO_LAZY_FETCH: '1'};
    const result = await execa('git', ['-C', this.folder, ...words], {
      env: {...unboundEnvironment(), ...fixed, ...this.#env, ...env},
      extendEnv: false,
      input,
      reject: false,
    });
    const {exitCode, signal, stdout, stderr, code, shortMessage} = result;
    if (code === 'ENOENT') throw new HostError('There is no git on the PATH; install it');
    if (signal === 'SIGABRT' && onAbort !== undefined)
      return {status: 1, stdout, stderr: `${onAbort} (${stderr})`};
    if (exitCode === undefined) throw new HostError(shortMessage);
    return {status: exitCode, stdout, stderr};
  }

  /** Its output. Failing is the host's fault. */
  async run(words: readonly string[], options?: GitOptions): Promise<string> {
    const answer = await this.ask(words, options);
    if (answer.status !== 0) throw this.failure(words, answer);
    return answer.stdout;
  }

  failure(words: readonly string[], {stdout, stderr}: GitAnswer): HostError {
    return new HostError(`"git ${words[0]}" failed in ${this.folder}: ${stderr || stdout}`);
  }

  /** Its output, if it succeeds. */
  async maybe(words: readonly string[], options?: GitOptions): Promise<string | undefined> {
    const {status, stdout} = await this.ask(words, options);
    return status === 0 ? stdout : undefined;
  }
}
