// Collects, from a result folder and the host, all that it takes to run some of its cases elsewhere.

import {existsSync, readFileSync, realpathSync, statSync} from 'node:fs';
import {basename, join, resolve} from 'node:path';
import {bundleFormat, type Manifest, mirrorName} from '../../../reports/bundle-manifest.ts';
import type {BundleContent} from '../../../reports/bundle-writer.ts';
import {bootCaseId} from '../../../reports/comparison.ts';
import type {Result, Results} from '../../../reports/results.ts';
import {InputError} from '../../base/errors.ts';
import {sha256Of} from '../../base/sha256.ts';
import {packageRoot} from '../../host/package-root.ts';
import {InputLog, stampOf} from '../../input/host-files.ts';
import {smmMarker} from '../../platform/build-tree.ts';
import {findFirmware} from '../../platform/firmware.ts';
import {readFlashBytes, storeIn} from '../../platform/flash-file.ts';
import {systemIpxe} from '../../platform/ipxe-files.ts';
import type {Platform} from '../../platform/platform.ts';
import {platformNamed} from '../../platform/platforms.ts';
import {isInside, shown} from '../../runner/location.ts';

export interface GatherOptions {
  grep: RegExp | undefined;
  withFirmware: boolean;
  /** Files and folders that the run could not know of, such as those in `qemuArgs`. */
  include: readonly string[];
  allowChanged: boolean;
}

type Invocation = NonNullable<Results['invocation']>;

const mirrored = (path: string): string => join(mirrorName, path).replace(/\/$/, '');

export function efirigVersion(): string {
  return (JSON.parse(readFileSync(join(packageRoot, 'package.json'), 'utf8')) as {version: string}).version;
}

export async function gather(
  folder: string,
  record: Results,
  options: GatherOptions,
): Promise<BundleContent> {
  const {invocation, varsSha256} = record;
  if (invocation === undefined || varsSha256 === undefined) {
    throw new InputError(`The results in ${folder} do not say what their scenarios read; run them again`);
  }
  const results = choose(record.results, options.grep, folder);
  const holdings = new Holdings(options.allowChanged);
  holdings.files.set(
    'results/results.json',
    Buffer.from(`${JSON.stringify({...record, results}, undefined, 2)}\n`),
  );
  for (const {inputs = [], artifacts} of results) {
    for (const {path, stamp} of inputs) holdings.take(mirrored(resolve(path)), path, stampOf(path) === stamp);
    for (const name of artifacts) holdings.files.set(`results/${name}`, artifactAt(folder, name));
  }
  const included = new InputLog();
  for (const path of options.include) {
    if (!existsSync(path)) throw new InputError(`--include ${path} does not exist; give a file or a folder`);
    included.note(resolve(path));
  }
  for (const {path} of included.list(() => true)) holdings.take(mirrored(path), path, true);

  const takeBinary = (place: string, {path, sha256}: Results['firmware']): Required<Manifest['firmware']> => {
    const [source, file] = [resolve(invocation.cwd, path), `${place}/${basename(path)}`];
    holdings.take(file, source, stampOf(source) === sha256);
    return {path, sha256, file};
  };
  const {ipxe, drivers = []} = record;
  const platform = platformNamed(record.arch);
  const cases = results.map(({id, file, status, message, inputs}) => ({
    id,
    name: id.slice(`${file} > `.length),
    file: mirrored(inputs?.[0]?.path ?? ''),
    status,
    message,
  }));
  const manifest: BundleContent['manifest'] = {
    formatVersion: bundleFormat,
    versions: {
      efirig: efirigVersion(),
      node: process.versions.node,
      host: `${process.platform}-${process.arch}`,
      qemu: record.qemu,
      accelerator: record.accelerator,
    },
    startedAt: record.startedAt,
    // Of the repetitions of a case, the first.
    cases: cases.filter(({id}, index) => cases.findIndex(each => each.id === id) === index),
    cwd: mirrored(invocation.cwd),
    policies: invocation.policies,
    timeout: invocation.timeout,
    cold: invocation.cold,
    check: invocation.check,
    arch: platform.architecture,
    ...(await takeFirmware(
      holdings,
      platform,
      record.firmware,
      varsSha256,
      invocation,
      options.withFirmware,
    )),
    ipxe:
      ipxe === undefined || ipxe.path === systemIpxe('ipxe.efi', platform) ? ipxe : takeBinary('ipxe', ipxe),
    drivers: drivers.map((driver, index) => takeBinary(`drivers/${index + 1}`, driver)),
    changed: [...holdings.changed],
  };
  return {manifest, files: holdings.files, folders: [...holdings.folders]};
}

class Holdings {
  readonly files: BundleContent['files'] = new Map();
  readonly folders = new Set<string>();
  readonly changed = new Set<string>();
  readonly #allowChanged: boolean;

  constructor(allowChanged: boolean) {
    this.#allowChanged = allowChanged;
  }

  take(name: string, path: string, isSame: boolean): void {
    const stats = statSync(path, {throwIfNoEntry: false});
    if (!stats?.isFile() && !stats?.isDirectory()) {
      throw new InputError(`The run read ${shown(path)}, which has gone; bring it back, or run again`);
    }
    // A folder is packed as the run found it, whatever has been added since.
    if (stats.isDirectory()) return void this.folders.add(name);
    if (!isSame && !this.#allowChanged) {
      throw new InputError(`${shown(path)} has changed since the run; run again, or add --allow-changed`);
    }
    if (!isSame) this.changed.add(name);
    this.files.set(name, path);
  }
}

/** Those that `grep` matches; without it the failures, or else the known issues. */
function choose(all: Result[], grep: RegExp | undefined, folder: string): Result[] {
  const ran = all.filter(({inputs = []}) => inputs.length > 0);
  const matching = ran.filter(({id, title}) => grep === undefined || grep.test(id) || grep.test(title));
  const failed = matching.filter(({status}) => status === 'failed' || status === 'error');
  const known = matching.filter(({status}) => status === 'known');
  // Failures first, so that under --repeat the manifest has the verdict that is being reported.
  const chosen = grep ? [...new Set([...failed, ...matching])] : failed.length > 0 ? failed : known;
  if (chosen.length > 0) return chosen;
  if (all.some(({id, status}) => id === bootCaseId && status === 'failed')) {
    throw new InputError(
      `The firmware did not boot, so ${folder} has no scenario to bundle; run one on that firmware, and bundle its results`,
    );
  }
  throw new InputError(
    grep
      ? `No case that ran in ${folder} matches --grep '${grep.source}'; its results.json has the ids`
      : `Nothing failed in ${folder}; to bundle a case all the same, name it with --grep`,
  );
}

function artifactAt(folder: string, name: string): string {
  const path = join(folder, name);
  if (!existsSync(path)) throw new InputError(`${path} has gone since the run; run again`);
  if (isInside(realpathSync(folder), realpathSync(path)) && statSync(path).isFile()) return path;
  throw new InputError(`${path} is not a file of the result folder; run again`);
}

async function takeFirmware(
  holdings: Holdings,
  platform: Platform,
  recorded: Results['firmware'],
  varsSha256: string,
  invocation: Invocation,
  isWanted: boolean,
): Promise<Pick<Manifest, 'firmware' | 'vars'>> {
  const given = invocation.vars && resolve(invocation.cwd, invocation.vars);
  const vars = {sha256: varsSha256, file: 'firmware/vars.fd', isGiven: given !== undefined};
  if (isWanted) {
    const found = await findFirmware({firmware: recorded.path, vars: given});
    if (found.sha256 !== recorded.sha256 || sha256Of(found.vars) !== varsSha256) {
      throw new InputError(
        `${found.sha256 === recorded.sha256 ? found.varsPath : found.path} has changed since the run; run again, or leave out --with-firmware`,
      );
    }
    const file = `firmware/FV/${basename(found.path)}`;
    holdings.files.set(file, found.path).set(vars.file, found.vars);
    // By this name findFirmware() knows an image that needs SMM.
    if (found.requiresSmm) holdings.files.set(join('firmware/FV', smmMarker), Buffer.alloc(0));
    return {firmware: {...recorded, file}, vars};
  }
  if (given === undefined) return {firmware: recorded, vars: {...vars, file: undefined}};
  const bytes = existsSync(given) ? await readFlashBytes(given) : Buffer.alloc(0);
  // It may be a joined image, whose code was not asked for.
  const store = storeIn(bytes, platform) ?? bytes;
  holdings.take(vars.file, given, sha256Of(store) === varsSha256);
  holdings.files.set(vars.file, store);
  return {firmware: recorded, vars};
}
