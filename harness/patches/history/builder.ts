// Turns a commit into outputs: from the cache, or by building it in the worktree.
import * as fs from 'node:fs';
import {basename, dirname, join, resolve} from 'node:path';
import {z} from 'zod';
import {InputError} from '../../base/errors.ts';
import {sha256Of} from '../../base/sha256.ts';
import type {FirmwareChoice} from '../../platform/firmware.ts';
import {isInside} from '../../runner/location.ts';
import {type BuildCommand, readBuildCommand, runBuildCommand} from './build-command.ts';
import {
  ForeignOutput,
  keepOutputs,
  missingOutput,
  type Output,
  outputPath,
  removeOutputs,
} from './outputs.ts';
import type {Commit, Repository} from './repository.ts';
import {type Submodule, submodulesOf} from './submodules.ts';
import {Worktree} from './worktree.ts';

export interface BuildOptions extends Pick<FirmwareChoice, 'vars' | 'arch'> {
  command: string;
  outputs: readonly string[];
  /** Builds each commit from nothing. */
  clean: boolean;
  cacheDir: string;
}

/** Paths are absolute. `outputs` are copies; after a build, `originals` are in the worktree until the next one. */
export type Build = {outputs: Output[]; originals?: Output[]} | {failure: string};

const entrySchema = z.array(
  z.object({kind: z.enum(['firmware', 'driver', 'ipxe']), path: z.string(), sha256: z.string()}),
);
const unusedMs = 30 * 86_400_000;

export class Builder {
  readonly worktree: Worktree;
  readonly #user: Repository;
  readonly #options: BuildOptions;
  readonly #command: BuildCommand;
  readonly #entries: string;

  private constructor(worktree: Worktree, user: Repository, options: BuildOptions, command: BuildCommand) {
    this.worktree = worktree;
    this.#user = user;
    this.#options = options;
    this.#command = command;
    this.#entries = resolve(options.cacheDir, 'builds');
  }

  static async open(user: Repository, options: BuildOptions): Promise<Builder> {
    const outputs = options.outputs.map(path => outputPath(path, user.top));
    const command = readBuildCommand(options.command, user.top);
    // One for each command, since make does not notice that its flags have changed.
    const name = `${basename(user.top ?? user.commonDir).replace(/[^\w.-]/g, '_')}-${sha256Of(`${user.commonDir}\0${command.text}`).slice(0, 12)}`;
    const worktree = await Worktree.take(resolve(options.cacheDir, 'worktrees', name), user);
    const builder = new Builder(worktree, user, {...options, outputs}, command);
    builder.#trim();
    return builder;
  }

  /**
   * Writes the build's output to `log`. A failure is not cached, since it may be the host's. With `useCache: false`,
   * the worktree is left with the commit's sources and symbols.
   */
  async build(
    commit: Commit,
    log: string,
    say: (line: string) => void,
    signal: AbortSignal,
    {useCache = true} = {},
  ): Promise<Build> {
    const {git} = this.worktree;
    const {outputs, clean, arch} = this.#options;
    const {text, script, scriptInTree} = this.#command;
    const submodules = await submodulesOf(git, commit.id, this.#user);
    const isTracked =
      scriptInTree && (await git.maybe(['rev-parse', '-q', '--verify', `${commit.id}:${scriptInTree}`]));
    const ownScript = script === undefined || isTracked ? undefined : fs.readFileSync(script);
    const recipe = sha256Of(JSON.stringify([text, ownScript && sha256Of(ownScript)]));
    const tree = await git.run(['rev-parse', `${commit.id}^{tree}`]);
    const present = submodules.filter(({source}) => source !== undefined).map(({path}) => path);
    const entry = join(
      this.#entries,
      sha256Of(JSON.stringify([tree, present, recipe, outputs, clean, arch])),
    );
    const cached = useCache ? readEntry(entry, log) : undefined;
    if (cached !== undefined) return cached;

    const notes = submodules.filter(({source}) => source === undefined).map(explainAbsence);
    fs.writeFileSync(log, notes.map(note => `efirig: ${note}\n`).join(''));
    for (const submodule of submodules) if (submodule.isBehind) say(explainAbsence(submodule));
    const attempt = (fromNothing: boolean): Promise<string | undefined> => {
      say(fromNothing ? 'building from nothing' : 'building');
      return this.#attempt({commit, submodules, ownScript, recipe, fromNothing, log, signal});
    };
    const isIncremental = !clean && this.worktree.isUsed && this.#lastRecipe() === recipe;
    let failure = await attempt(!isIncremental);
    // A file that is only a by-product of a rule does not come back while that rule is up to date.
    if (
      isIncremental &&
      failure === undefined &&
      (await missingOutput(this.worktree.path, outputs, this.#options))
    ) {
      failure = await attempt(true);
    }
    if (failure === undefined) return this.#keep(entry, log, useCache);
    return {failure: [`The build ${failure}.`, ...lastLines(log)].join('\n')};
  }

  // Absent while a build runs, so that the half-written objects of one that was stopped are not built upon.
  get #recipeFile(): string {
    return join(dirname(this.worktree.path), 'recipe');
  }

  #lastRecipe(): string | undefined {
    return fs.existsSync(this.#recipeFile) ? fs.readFileSync(this.#recipeFile, 'utf8') : undefined;
  }

  async #attempt({
    commit,
    submodules,
    ownScript,
    recipe,
    fromNothing,
    log,
    signal,
  }: Attempt): Promise<string | undefined> {
    const {path} = this.worktree;
    const {scriptInTree} = this.#command;
    fs.rmSync(this.#recipeFile, {force: true});
    if (fromNothing) this.worktree.clear();
    await removeOutputs(path, this.#options.outputs, this.#options);
    await this.worktree.checkOut(commit.id, submodules);
    if (scriptInTree !== undefined && ownScript !== undefined) lend(path, scriptInTree, ownScript);
    const failure = await runBuildCommand(this.#command, path, log, signal);
    fs.writeFileSync(this.#recipeFile, recipe);
    return failure;
  }

  async #keep(entry: string, log: string, useCache: boolean): Promise<Build> {
    const {outputs: paths} = this.#options;
    fs.mkdirSync(this.#entries, {recursive: true});
    const draft = fs.mkdtempSync(`${entry}.`);
    let home = entry;
    try {
      const outputs = await keepOutputs(this.worktree.path, paths, draft, this.#options);
      const listed = outputs.map(({kind, path}) => ({
        kind,
        path,
        sha256: sha256Of(fs.readFileSync(join(draft, path))),
      }));
      fs.copyFileSync(log, join(draft, 'build.log'));
      fs.writeFileSync(join(draft, 'outputs.json'), JSON.stringify(listed));
      // Another run may have built the same tree meanwhile, and be using its outputs.
      try {
        fs.renameSync(draft, entry);
      } catch {
        const theirs = useCache ? readEntry(entry, log) : undefined;
        if (theirs !== undefined) return theirs;
        // A build need not be reproducible, and only these very outputs fit the symbols in the worktree.
        if (!useCache) home = `${entry}.${sha256Of(JSON.stringify(listed)).slice(0, 6)}`;
        if (useCache || readEntry(home, log) === undefined) {
          fs.rmSync(home, {recursive: true, force: true});
          fs.renameSync(draft, home);
        }
      }
      return {
        outputs: outputs.map(({kind, path}) => ({kind, path: join(home, path)})),
        originals: outputs.map(({kind, original}) => ({kind, path: original})),
      };
    } catch (error) {
      if (!(error instanceof InputError) || error instanceof ForeignOutput) throw error;
      const cause = error.message.replaceAll(`${this.worktree.path}/`, '');
      return {failure: `The build succeeded, but left no output to test. ${cause}`};
    } finally {
      fs.rmSync(draft, {recursive: true, force: true});
    }
  }

  #trim(): void {
    const names = fs.existsSync(this.#entries) ? fs.readdirSync(this.#entries) : [];
    for (const name of names.filter(each => /^[\da-f]{64}(\.\w{6})?$/.test(each))) {
      const entry = join(this.#entries, name);
      const usedMs = fs.statSync(entry, {throwIfNoEntry: false})?.mtimeMs ?? Date.now();
      if (Date.now() - usedMs > unusedMs) fs.rmSync(entry, {recursive: true, force: true});
    }
  }
}

interface Attempt {
  commit: Commit;
  submodules: Submodule[];
  /** The user's build script, unless the commit has its own. */
  ownScript: Buffer | undefined;
  recipe: string;
  fromNothing: boolean;
  log: string;
  signal: AbortSignal;
}

/** A damaged entry counts as absent. */
function readEntry(entry: string, log: string): Build | undefined {
  try {
    const listed = entrySchema.parse(JSON.parse(fs.readFileSync(join(entry, 'outputs.json'), 'utf8')));
    if (listed.some(({path, sha256}) => sha256Of(fs.readFileSync(join(entry, path))) !== sha256))
      return undefined;
    fs.copyFileSync(join(entry, 'build.log'), log);
    fs.utimesSync(entry, new Date(), new Date());
    return {outputs: listed.map(({kind, path}) => ({kind, path: join(entry, path)}))};
  } catch {
    return undefined;
  }
}

function lend(tree: string, name: string, script: Buffer): void {
  const path = join(tree, name);
  fs.mkdirSync(dirname(path), {recursive: true});
  if (!isInside(tree, fs.realpathSync(dirname(path)))) {
    throw new InputError(`--build: a link leads ${name} out of the worktree; move the script`);
  }
  fs.rmSync(path, {force: true});
  fs.writeFileSync(path, script, {mode: 0o755});
}

function explainAbsence({path, commit, isBehind}: Submodule): string {
  const cause = isBehind
    ? `your clone of it lacks ${commit.slice(0, 10)}; run "git fetch" there`
    : 'your clone does not have it; "git submodule update --init" gets it';
  return `the submodule ${path} is left empty, since ${cause}`;
}

function lastLines(log: string): string[] {
  const lines = fs.readFileSync(log).subarray(-2000).toString().split(/\r?\n/);
  return lines
    .filter(line => line.trim() !== '')
    .slice(-8)
    .map(line => `  ${line}`);
}
