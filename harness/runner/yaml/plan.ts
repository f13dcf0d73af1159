import {z} from 'zod';
import type {Device} from '../../devices/device.ts';
import {keys} from '../../input/validate.ts';
import {oneOrMany, type ScenarioOptions, scenarioOptionsSchema, titleSchema} from '../scenario-options.ts';
import {Hardware} from './hardware.ts';
import type {YamlSource} from './source.ts';
import type {Action} from './step-kind.ts';
import {readStep} from './steps.ts';
import {resolveValues, yamlDuration, yamlPattern} from './values.ts';

/** A checked document, with devices that serve one run. */
export interface Plan {
  name: string | undefined;
  options: ScenarioOptions;
  devices: Device[];
  steps: {line: number; action: Action}[];
}

const {to, policy, usbController, memory, qemuArgs, oracle, skip} = scenarioOptionsSchema.shape;

const documentSchema = keys({
  name: titleSchema.optional(),
  tags: oneOrMany(titleSchema).optional(),
  skip,
  knownIssue: keys({ref: titleSchema, match: yamlPattern}).optional(),
  timeout: yamlDuration.optional(),
  boot: to,
  policy,
  usbController,
  memory,
  qemuArgs,
  oracle,
  network: z.unknown().optional(),
  devices: z.array(z.unknown()).nullish(),
  steps: z.array(z.unknown()).nullish(),
});

/** `ipxe` is called only if the document asks for that binary. */
export function readPlan(source: YamlSource, ipxe: () => string): Plan {
  const document = source.check(documentSchema, resolveValues(source, ipxe), []);
  const {name, boot, tags = [], network, devices, steps, ...options} = document;
  const hardware = new Hardware(source, network);
  return {
    name,
    options: {...options, to: boot, tags: [tags].flat()},
    devices: (devices ?? []).map((device, index) => hardware.add(device, ['devices', index])),
    steps: (steps ?? []).map((step, index) => {
      const path = ['steps', index];
      return {line: source.lineOf(path), action: readStep(step, {source, hardware, path})};
    }),
  };
}
