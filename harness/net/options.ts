import {z} from 'zod';
import type {FileContent} from '../../images/file-tree.ts';
import {filesSchema} from '../input/files.ts';
import {keys} from '../input/validate.ts';
import {server} from './address-plan.ts';
import {
  type Answer,
  addressesSchema,
  answerSchemas,
  bootFileSchema,
  hostNameSchema,
  type Protocol,
} from './answers.ts';
import {ipSchema} from './description.ts';
import {type FrameFault, faultsSchema} from './faults.ts';
import {questionPatternSchema} from './match.ts';
import {isInSubnet} from './packets/address.ts';
import type {Question} from './request.ts';
import {networkFaultSchema, type Service, serverActions, serviceSchema} from './rules.ts';
import {servedName} from './services/served-files.ts';

type Server<Name extends Protocol> = Service<Question<Name>, Answer<Name>> | undefined;

export interface NetworkOptions {
  /** The file that DHCP tells a client to boot. */
  bootFile?: string | undefined;
  /** Offered instead to iPXE once the guest has asked for a file, so that iPXE does not load itself again. */
  ipxeBootFile?: string | undefined;
  /** Offered instead to HTTP boot: a URL, or the name of a file. */
  httpBootFile?: string | undefined;
  /** All that TFTP and HTTP serve, by name. */
  files?: Record<string, FileContent> | undefined;
  /** All that DNS knows: addresses, by name. */
  hosts?: Record<string, string | string[]> | undefined;
  /** `false` turns a server off. Rules or a function replace its answers. */
  dhcp?: Server<'dhcp'>;
  tftp?: Server<'tftp'>;
  http?: Server<'http'>;
  dns?: Server<'dns'>;
  /** The boot file comes from a proxy DHCP server at 192.0.2.2, and only the lease from 192.0.2.1. */
  proxyDhcp?: boolean | undefined;
  /** The address of a host with the same servers, in a /24 behind the gateway. */
  remoteHost?: string | undefined;
  /** What happens to frames between each NIC and the switch. */
  faults?: readonly FrameFault[] | undefined;
  /** Decides which frames the faults hit. */
  seed?: number | undefined;
  /** Nobody is at 192.0.2.1, so the guest hears only what the scenario sends. */
  silent?: boolean | undefined;
}

function serverSchema<Name extends Protocol>(protocol: Name): z.ZodOptional<z.ZodType<Server<Name>>> {
  const shape: z.ZodRawShape = answerSchemas[protocol].shape;
  return serviceSchema<Server<Name>>(
    networkFaultSchema(questionPatternSchema(protocol), serverActions, shape),
  );
}

const remoteHostSchema = ipSchema.refine(address => {
  const [first = 0, , , last = 0] = address.split('.').map(Number);
  return first > 0 && first !== 127 && first < 224 && last > 0 && last < 255 && !isInSubnet(address, server);
}, 'expected the address of one host outside 192.0.2.0/24, such as 198.51.100.10');

const servedFilesSchema = filesSchema.superRefine((files, context) => {
  const seen = new Map<string, string>();
  for (const name of Object.keys(files)) {
    const served = servedName(name);
    const refuse = (message: string): void => context.addIssue({code: 'custom', path: [name], message});
    if (served === '' || name.includes('\0')) refuse('no client could ask for this name');
    else if (seen.has(served)) refuse(`names the same file as "${seen.get(served)}"; remove one`);
    seen.set(served, name);
  }
});

export const networkSchema = keys({
  bootFile: bootFileSchema.optional(),
  ipxeBootFile: bootFileSchema.optional(),
  files: servedFilesSchema.optional(),
  httpBootFile: bootFileSchema.optional(),
  hosts: z
    .record(hostNameSchema, addressesSchema, {
      error: ({code}) => (code === 'invalid_key' ? 'expected a host name such as boot.example' : undefined),
    })
    .optional(),
  dhcp: serverSchema('dhcp'),
  tftp: serverSchema('tftp'),
  http: serverSchema('http'),
  dns: serverSchema('dns'),
  proxyDhcp: z.boolean().optional(),
  remoteHost: remoteHostSchema.optional(),
  faults: faultsSchema.optional(),
  seed: z.int().optional(),
  silent: z.boolean().optional(),
}).superRefine((options, context) => {
  for (const key of ['bootFile', 'ipxeBootFile', 'httpBootFile'] as const) {
    if (options.dhcp === false && !options.proxyDhcp && options[key] !== undefined) {
      context.addIssue({
        code: 'custom',
        path: [key],
        message: 'only DHCP can offer it; remove it, or "dhcp: false"',
      });
    }
  }
  for (const protocol of ['tftp', 'http'] as const) {
    const declared = Object.keys(options.files ?? {}).map(servedName);
    for (const rule of [options[protocol]].flat()) {
      const file = typeof rule === 'object' ? rule?.file : undefined;
      if (typeof file === 'string' && !declared.includes(servedName(file)))
        context.addIssue({
          code: 'custom',
          path: [protocol],
          message: `"files" has no "${file}"; declare it there`,
        });
    }
  }
});
