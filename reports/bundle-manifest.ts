// manifest.json of a failure bundle. A bundle comes from a stranger, so the schema is also the guard.
import {z} from 'zod';
import {checkSchema, resultsSchema} from './results.ts';

export const bundleFormat = 1;
/** The one folder at the top of the archive. Names in the manifest count from it. */
export const bundleRoot = 'efirig-bundle';
export const manifestName = 'manifest.json';
/** Holds each input at its absolute path, so that whatever way a scenario names it still leads there. */
export const mirrorName = 'files';

export const bundleLimits = {
  bytes: 2 * 2 ** 30,
  entries: 20_000,
  manifestBytes: 16 * 2 ** 20,
  nameBytes: 1024,
};

/** Whether a relative path stays in its folder on any host, and has no second spelling. */
export function isPlainName(name: string): boolean {
  return (
    Buffer.byteLength(name) <= bundleLimits.nameBytes &&
    !/[\\\p{Cc}]/u.test(name) &&
    name.split('/').every(part => !['', '.', '..'].includes(part))
  );
}

const name = z.string().refine(isPlainName, 'expected a path inside the bundle');
const sha256 = z.string().regex(/^[\da-f]{64}$/);
/** `path` is only ever shown. `file` is there if the bundle holds it. */
const binary = z.object({path: z.string(), sha256, file: name.optional()});
const {id, status, message} = resultsSchema.shape.results.element.shape;

const manifestSchema = z.object({
  formatVersion: z.literal(bundleFormat),
  versions: z.object({
    efirig: z.string(),
    node: z.string(),
    host: z.string(),
    qemu: z.string(),
    accelerator: z.string(),
  }),
  startedAt: z.iso.datetime(),
  /** `name` is the id after the file: the title and the variant. */
  cases: z.array(z.object({id, name: z.string(), file: name, status, message})).min(1),
  /** The folder that the run was started in. */
  cwd: name,
  policies: z.array(z.string()),
  timeout: z.string().optional(),
  cold: z.boolean().optional(),
  check: checkSchema.optional(),
  arch: resultsSchema.shape.arch,
  firmware: binary,
  /** One that `--vars` gave goes with any firmware; another only with the bundle's. */
  vars: z.object({sha256, file: name.optional(), isGiven: z.boolean()}),
  ipxe: binary.optional(),
  drivers: z.array(binary.required()),
  /** Files that had changed between the run and the bundling. */
  changed: z.array(name),
  /** Every file but the manifest. */
  files: z.array(z.object({name, size: z.int().nonnegative(), sha256})),
});

export type Manifest = z.infer<typeof manifestSchema>;

export class BundleError extends Error {
  override name = 'BundleError';
}

export function parseManifest(text: string): Manifest {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    throw new BundleError(`is damaged: its ${manifestName} is not JSON; ask for it again`);
  }
  const version = z.object({formatVersion: z.int()}).safeParse(json).data?.formatVersion ?? 0;
  if (version > bundleFormat) {
    throw new BundleError(
      `has format ${version}, and this efirig reads only format ${bundleFormat}; update efirig`,
    );
  }
  const {data, error} = manifestSchema.safeParse(json);
  if (data === undefined) {
    const [issue] = error.issues;
    throw new BundleError(
      `is refused: ${manifestName}, at ${issue?.path.join('.') || 'its top'}: ${issue?.message}`,
    );
  }
  const held = new Set(data.files.map(({name}) => name));
  const named = [...data.cases, data.firmware, data.vars, data.ipxe, ...data.drivers].map(each => each?.file);
  const absent = named.find(file => file !== undefined && !held.has(file));
  if (absent !== undefined)
    throw new BundleError(`is damaged: it names ${absent}, but does not hold it; ask for it again`);
  return data;
}
