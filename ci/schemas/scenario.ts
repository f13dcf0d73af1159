// The JSON Schema of a YAML scenario. The loader checks a document part by part; this puts the same parts together.
import {z} from 'zod';
import {deviceSchema} from '../../harness/devices/device.ts';
import {alternatives} from '../../harness/input/by-kind.ts';
import {contentSchema} from '../../harness/input/files.ts';
import {keys} from '../../harness/input/validate.ts';
import {iscsiYamlSchema} from '../../harness/iscsi/target.ts';
import {networkSchema} from '../../harness/net/network.ts';
import {deviceTypes} from '../../harness/runner/yaml/device-types.ts';
import {yamlNvram} from '../../harness/runner/yaml/nvram.ts';
import {documentSchema} from '../../harness/runner/yaml/plan.ts';
import {expectations, file, notes} from '../../harness/runner/yaml/sound-steps.ts';
import {stepKinds} from '../../harness/runner/yaml/steps.ts';
import {
  fromSchema,
  regexSchema,
  rigSchema,
  yamlDuration,
  yamlPattern,
} from '../../harness/runner/yaml/values.ts';
import {rawSchema} from '../../harness/usb/description.ts';
import {faultSchema} from '../../harness/usb/faults.ts';
import {storageFaultSchema} from '../../harness/usb/storage/command-faults.ts';
import {transferPatternSchema} from '../../harness/usb/transfer.ts';

type Json = z.core.JSONSchema.BaseSchema;

const device = z.unknown();
const step = z.unknown();
const bytes = z.union([z.string(), fromSchema]).describe('Hexadecimal text in quotes, or a file');

/** What YAML has in place of a schema that JSON Schema cannot express. */
const standIns = new Map<z.core.$ZodType, z.ZodType>([
  [yamlPattern, z.union([z.string().min(1), regexSchema])],
  [
    yamlDuration,
    z
      .string()
      .regex(/^\s*(\d+(\.\d+)?\s*[a-zA-Z]+\s*)+$/)
      .describe('Such as 500ms, 90s or 2m'),
  ],
  [contentSchema, z.union([z.string(), fromSchema, rigSchema])],
  [rawSchema, bytes],
  [deviceSchema, z.string().describe('The id of one of the devices')],
]);

/** The values that a step checks only once it knows its device, or the form that they take. */
const stepValues: Record<string, z.ZodType> = {
  plug: device,
  fault: z.union([faultSchema, storageFaultSchema]),
  queue: bytes,
  expectTransfer: transferPatternSchema.extend({data: bytes.optional()}),
  expectSound: expectations.nullable(),
  play: z.union([file, notes]),
};

/** Parts that occur often, or inside themselves, are written once. */
const named = new Map<z.core.$ZodType, string>([
  [device, 'device'],
  [step, 'step'],
  [yamlPattern, 'pattern'],
  [yamlDuration, 'duration'],
  [contentSchema, 'content'],
  [rawSchema, 'bytes'],
  [faultSchema, 'usbFault'],
]);

function insteadOf(schema: z.core.$ZodType): Json | undefined {
  const standIn = standIns.get(schema);
  if (standIn) return convert(standIn);
  const listed = alternatives.get(schema)?.();
  if (listed) {
    const texts = listed.map(each => JSON.stringify(convert(each)));
    const anyOf = [...new Set(texts)].map((text): Json => JSON.parse(text));
    return anyOf.length === 1 ? anyOf[0] : {anyOf};
  }
  const {Class} = schema._zod.bag;
  if (Class === RegExp) return convert(regexSchema);
  return Class === Uint8Array ? convert(fromSchema) : undefined;
}

function convert(root: z.core.$ZodType, defining?: string): Json {
  const {$schema: _, ...json} = z.toJSONSchema(root, {
    target: 'draft-7',
    io: 'input',
    unrepresentable: 'any',
    override({zodSchema, jsonSchema}) {
      const name = named.get(zodSchema);
      const other = name && name !== defining ? {$ref: `#/definitions/${name}`} : insteadOf(zodSchema);
      if (other === undefined) return;
      for (const key of Object.keys(jsonSchema)) delete jsonSchema[key];
      Object.assign(jsonSchema, other);
    },
  });
  return json;
}

// With "if", an editor reports what is wrong for this type, and not for every other.
function anyDevice(): Json {
  return {
    ...convert(z.looseObject({type: z.enum(Object.keys(deviceTypes))})),
    allOf: Object.entries(deviceTypes).map(([type, {schema}]) => {
      const behind = type === 'usb-hub' ? {devices: z.array(device).nullish()} : {};
      const whole = z.strictObject({
        type: z.literal(type),
        id: z.string().optional(),
        ...schema.shape,
        ...behind,
      });
      // biome-ignore lint/suspicious/noThenProperty: JSON Schema's keyword
      return {if: {properties: {type: {const: type}}, required: ['type']}, then: convert(whole)};
    }),
  };
}

function anyStep(): Json {
  const kinds = Object.entries(stepKinds).map(([name, {schema}]) => {
    const value = stepValues[name];
    return {name, schema: value ? schema.extend({[name]: value}) : schema};
  });
  // A name alone stands for that key with no value.
  const bare = kinds.filter(({name, schema}) => name !== 'plug' && schema.safeParse({[name]: null}).success);
  return convert(z.union([z.enum(bare.map(({name}) => name)), ...kinds.map(({schema}) => schema)]));
}

export function scenarioJsonSchema(): Json {
  const document = documentSchema.extend({
    network: keys({...networkSchema.shape, iscsi: iscsiYamlSchema.nullish()}).nullish(),
    devices: z.array(device).nullish(),
    nvram: yamlNvram.optional(),
    steps: z.array(step).nullish(),
  });
  const definitions = Object.fromEntries([...named].map(([schema, name]) => [name, convert(schema, name)]));
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'An efirig scenario',
    description: '"efirig list" checks more: that files exist, that ids match, and how keys go together.',
    ...convert(document),
    definitions: {...definitions, device: anyDevice(), step: anyStep()},
  };
}
