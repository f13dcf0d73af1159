// Boots one machine under several policies, says what differs, and tries the cures.

import {z} from 'zod';
import {fatDisk} from '../../devices/disk.ts';
import {virtioBlk} from '../../devices/storage.ts';
import {keys, oneOf, validate} from '../../input/validate.ts';
import type {NvramDeclaration} from '../../nvram/declaration.ts';
import {Workspace} from '../../workspace.ts';
import {withImplied} from '../hardware.ts';
import {type BootOptions, bootOptionsSchema, type Policy} from '../options.ts';
import {Scope} from '../scope.ts';
import {machineOf} from '../vm.ts';
import {explain, lacking, type PolicyDifference} from './differences.ts';
import {bootToLoader, driversOf, type Survey, survey} from './survey.ts';

export interface Cure {
  /** `connect`: ConnectController() on `devicePaths`. `force-reconnect`: the drivers in Driver#### options with that flag. */
  kind: 'connect' | 'force-reconnect';
  devicePaths: string[];
  /** The devices that still lacked something once it was tried. */
  remaining: string[];
}

export interface PolicyComparison {
  /** One for each policy that was held against connect-all. */
  policies: {policy: Policy; differences: PolicyDifference[]; cures: Cure[]}[];
  /** Those of `drivers` and `--driver`, with the policies under which each manages a controller. */
  drivers: {file: string; startedUnder: Policy[]}[];
}

export type CompareOptions = Omit<BootOptions, 'to' | 'policy'> & {
  /** Those to hold against connect-all. The default is fast-boot alone. */
  policies?: readonly Exclude<Policy, 'connect-all'>[] | undefined;
};

const {to: _, policy: __, ...machineShape} = bootOptionsSchema.shape;
const schema = keys({
  ...machineShape,
  policies: z
    .array(oneOf(['fast-boot', 'no-usb']))
    .min(1)
    .readonly()
    .optional(),
});

/** Makes the machine's description, once for each boot. */
type Describe = () => CompareOptions;

/** What connect-all has that fast-boot lacks, at the moment when the loader would start. */
export function comparePolicies(options: CompareOptions): Promise<PolicyComparison> {
  const scope = Scope.current ?? new Scope({artifactsDir: Workspace.current.file('artifacts')});
  return compareIn(scope, () => options, false);
}

/** `together` boots the machines at the same time, for which `describe` must give each a network of its own. */
export async function compareIn(
  scope: Scope,
  describe: Describe,
  together: boolean,
): Promise<PolicyComparison> {
  const machine = (policy: Policy): BootOptions => {
    const {policies: _, ...options} = validate(schema, describe(), 'comparePolicies()');
    // Any NVRAM rules out a late checkpoint, from which we would not know the drivers' handles.
    return {...options, nvram: options.nvram ?? {}, policy};
  };
  const {policies: others = ['fast-boot']} = validate(schema, describe(), 'comparePolicies()');
  const started = new Map<string, Set<Policy>>();
  const note = async (policy: Policy, found: Survey): ReturnType<typeof driversOf> => {
    const drivers = await driversOf(found);
    for (const {file, isStarted} of drivers)
      started.set(file, new Set([...(started.get(file) ?? []), ...(isStarted ? [policy] : [])]));
    return drivers;
  };
  const baseline = using(bootToLoader(scope, machine('connect-all')), async full => ({
    full,
    drivers: await note('connect-all', full),
  }));

  const against = async (policy: Policy): Promise<PolicyComparison['policies'][number]> => {
    const {differences, cures, stranded} = await using(bootToLoader(scope, machine(policy)), async lean => {
      const [{full, drivers}, own] = await Promise.all([baseline, note(policy, lean)]);
      const differences = await explain(full, lean);
      const isStranded = drivers.some(({isStarted}, index) => isStarted && !own[index]?.isStarted);
      return {
        differences,
        cures: await tryConnecting(full, lean, differences),
        stranded: isStranded ? machineOf(lean.vm).drivers : [],
      };
    });
    if (stranded.length > 0) {
      const reconnecting = withForcedReconnect(
        machine(policy),
        stranded.map(({bytes}) => bytes),
      );
      const {full} = await baseline;
      const remaining = await using(bootToLoader(scope, reconnecting, []), async cured =>
        lacking(full, cured),
      );
      cures.push({
        kind: 'force-reconnect',
        devicePaths: [],
        remaining: remaining.map(({devicePath}) => devicePath),
      });
    }
    return {policy, differences, cures};
  };

  const policies: PolicyComparison['policies'] = [];
  if (together) policies.push(...(await Promise.all([baseline, Promise.all(others.map(against))]))[1]);
  else {
    await baseline;
    for (const policy of others) policies.push(await against(policy));
  }
  const order: Policy[] = ['connect-all', ...others];
  return {
    policies,
    drivers: [...started].map(([file, under]) => ({
      file,
      startedUnder: order.filter(policy => under.has(policy)),
    })),
  };
}

async function using<T>(booting: Promise<Survey>, use: (found: Survey) => Promise<T>): Promise<T> {
  const found = await booting;
  try {
    return await use(found);
  } finally {
    await found.vm.stop();
  }
}

/** As a driver that connects itself would, or a platform that listed these devices. */
async function tryConnecting(full: Survey, lean: Survey, differences: PolicyDifference[]): Promise<Cure[]> {
  const present = differences.map(({devicePath, cause}) =>
    cause.kind === 'parent-not-connected' ? cause.parent : devicePath,
  );
  const devicePaths = [...new Set(present)].filter(
    path => lean.devices.has(path) && !present.some(other => path.startsWith(`${other}/`)),
  );
  if (devicePaths.length === 0) return [];
  for (const path of devicePaths) {
    await lean.vm.uefi.bootServices.connectController({
      controllerHandle: lean.devices.get(path)?.handle ?? 0,
      recursive: true,
    });
  }
  return [
    {
      kind: 'connect',
      devicePaths,
      remaining: lacking(full, await survey(lean.vm)).map(({devicePath}) => devicePath),
    },
  ];
}

/** The drivers move to a disk of their own, which comes last so that no other device changes its path. */
function withForcedReconnect(options: BootOptions, images: Buffer[]): BootOptions {
  const files = images.map((bytes, index) => [`driver${index}.efi`, bytes] as const);
  const device = virtioBlk({disk: fatDisk({files: Object.fromEntries(files)})});
  const nvram = (options.nvram ?? {}) as NvramDeclaration;
  const drivers = [
    ...(nvram.drivers ?? []),
    ...files.map(([file]) => ({device, file, forceReconnect: true})),
  ];
  return {...options, devices: [...withImplied(options.devices ?? []), device], nvram: {...nvram, drivers}};
}
