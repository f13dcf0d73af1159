import {z} from 'zod';
import {keys} from '../../input/validate.ts';
import {type BootOptions, settingsShape} from '../../machine/options.ts';
import {oneOrMany, type ScenarioOptions, scenarioOptionsSchema, titleSchema} from '../scenario-options.ts';
import {Hardware} from './hardware.ts';
import {readNvram, refuseStore} from './nvram.ts';
import type {YamlSource} from './source.ts';
import type {Action} from './step-kind.ts';
import {readStep} from './steps.ts';
import {existing, resolveValues, yamlDuration, yamlPattern} from './values.ts';

/** A checked document, with devices that serve one run. */
export interface Plan {
  name: string | undefined;
  options: ScenarioOptions;
  machine: Pick<BootOptions, 'devices' | 'nvram' | 'drivers'>;
  steps: {line: number; action: Action}[];
}

const {to, policy, usbController, needs, skip} = scenarioOptionsSchema.shape;
// In YAML "to" is called "boot".
const {to: _, ...otherSettings} = settingsShape;

const driverSchema = z.union(
  [z.string().min(1), keys({from: z.string()}).transform(({from}) => from)],
  'expected the path of a driver',
);

export const documentSchema = keys({
  name: titleSchema.optional(),
  tags: oneOrMany(titleSchema).optional(),
  needs,
  skip,
  knownIssue: keys({ref: titleSchema, match: yamlPattern}).optional(),
  timeout: yamlDuration.optional(),
  boot: to,
  ...otherSettings,
  policy,
  usbController,
  network: z.unknown().optional(),
  devices: z.array(z.unknown()).nullish(),
  nvram: z.unknown().optional(),
  drivers: z.array(driverSchema).nullish(),
  steps: z.array(z.unknown()).nullish(),
});

/** `ipxe` is called only if the document asks for that binary. */
export function readPlan(source: YamlSource, ipxe: () => string): Plan {
  refuseStore(source);
  const document = source.check(documentSchema, resolveValues(source, ipxe), []);
  const {name, boot, tags = [], network, devices, nvram, drivers, steps, ...options} = document;
  for (const [index, driver] of (drivers ?? []).entries()) existing(source, driver, ['drivers', index]);
  const hardware = new Hardware(source, network);
  return {
    name,
    options: {...options, to: boot, tags: [tags].flat()},
    machine: {
      devices: (devices ?? []).map((device, index) => hardware.add(device, ['devices', index])),
      ...(nvram !== undefined && {nvram: readNvram(source, hardware, nvram)}),
      ...(drivers && {drivers}),
    },
    steps: (steps ?? []).map((step, index) => {
      const path = ['steps', index];
      return {line: source.lineOf(path), action: readStep(step, {source, hardware, path})};
    }),
  };
}
