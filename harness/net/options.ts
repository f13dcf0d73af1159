import {z} from 'zod';
import type {FileContent} from '../../images/file-tree.ts';
import {byKind} from '../input/by-kind.ts';
import {filesSchema} from '../input/files.ts';
import {keys} from '../input/validate.ts';
import {server, server6} from './address-plan.ts';
import {
  type Answer,
  addressesSchema,
  answerSchemas,
  bootFileSchema,
  hostNameSchema,
  type Protocol,
} from './answers.ts';
import {type FrameFault, faultsSchema} from './faults.ts';
import {anyIpSchema, ip6Schema, type PrefixOptions, prefixSchema, u8, u16, u32} from './field-schemas.ts';
import {questionPatternSchema} from './match.ts';
import {isInSubnet} from './packets/address.ts';
import {isInPrefix, isIp6} from './packets/address6.ts';
import type {Question} from './request.ts';
import {networkFaultSchema, type Service, serverActions, serviceSchema} from './rules.ts';
import {servedName} from './services/served-files.ts';
import {type HttpsOptions, httpsSchema} from './tls/settings.ts';

type Server<Name extends Protocol> = Service<Question<Name>, Answer<Name>> | undefined;

/** What the router advertises, and who else is on the link. */
export interface Ipv6Options {
  /** By default 2001:db8::/64, which is on the link and serves for addresses of the guest's own making. */
  prefixes?: readonly PrefixOptions[] | undefined;
  /** The M flag: ask DHCPv6 for an address. Set unless `dhcp6` is `false`. */
  managed?: boolean | undefined;
  /** The O flag: ask DHCPv6 for the rest. Set unless `dhcp6` is `false`. */
  otherConfig?: boolean | undefined;
  /** In seconds. With 0 it is no default router. */
  routerLifetime?: number | undefined;
  hopLimit?: number | undefined;
  mtu?: number | undefined;
  /** Addresses that another node has, and defends against the guest's duplicate address detection. */
  taken?: readonly string[] | undefined;
}

export interface NetworkOptions {
  /** `true`, or the router's settings: the lab has IPv6 too, with its host at 2001:db8::1. */
  ipv6?: boolean | Ipv6Options | undefined;
  /** `false`: the lab has IPv6 alone. */
  ipv4?: boolean | undefined;
  /** `true`, or the settings of TLS: the HTTP server is on port 443 too, and machines trust its CA. */
  https?: boolean | HttpsOptions | undefined;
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
  dhcp6?: Server<'dhcp6'>;
  tftp?: Server<'tftp'>;
  http?: Server<'http'>;
  dns?: Server<'dns'>;
  /** Rules or a function change the settings of `https` for some handshakes. */
  tls?: Server<'tls'>;
  /** The boot file comes from a proxy DHCP server at 192.0.2.2, and only the lease from 192.0.2.1. */
  proxyDhcp?: boolean | undefined;
  /** The address of a host with the same servers, in a /24 or /64 behind the gateway. */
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

function isRemote(address: string): boolean {
  if (isIp6(address)) return isInPrefix(address, '2000::/3') && !isInPrefix(address, server6.prefix);
  const [first = 0, , , last = 0] = address.split('.').map(Number);
  return first > 0 && first !== 127 && first < 224 && last > 0 && last < 255 && !isInSubnet(address, server);
}

const remoteHostSchema = anyIpSchema.refine(
  isRemote,
  'expected the address of one host outside 192.0.2.0/24, such as 198.51.100.10, or outside 2001:db8::/64',
);

const routerSchema = keys({
  prefixes: z.array(prefixSchema).max(16),
  managed: z.boolean(),
  otherConfig: z.boolean(),
  routerLifetime: u16,
  hopLimit: u8,
  mtu: u32,
  taken: z.array(ip6Schema),
}).partial();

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
  ipv6: byKind<boolean | Ipv6Options>(value =>
    typeof value === 'boolean' ? undefined : routerSchema,
  ).optional(),
  ipv4: z.boolean().optional(),
  https: byKind<boolean | HttpsOptions>(value =>
    typeof value === 'boolean' ? undefined : httpsSchema,
  ).optional(),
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
  dhcp6: serverSchema('dhcp6'),
  tftp: serverSchema('tftp'),
  http: serverSchema('http'),
  dns: serverSchema('dns'),
  tls: serverSchema('tls'),
  proxyDhcp: z.boolean().optional(),
  remoteHost: remoteHostSchema.optional(),
  faults: faultsSchema.optional(),
  seed: z.int().optional(),
  silent: z.boolean().optional(),
}).superRefine((options, context) => {
  const refuse = (key: string, message: string): void =>
    context.addIssue({code: 'custom', path: [key], message});
  const {ipv4 = true, ipv6, remoteHost} = options;
  const ofIpv6 = {ipv4: !ipv4, dhcp6: options.dhcp6, remoteHost: remoteHost && isIp6(remoteHost)};
  const ofIpv4 = {
    dhcp: options.dhcp,
    proxyDhcp: options.proxyDhcp,
    remoteHost: remoteHost && !isIp6(remoteHost),
  };
  for (const [key, value] of Object.entries(ofIpv6))
    if (value && !ipv6) refuse(key, 'this needs "ipv6: true"');
  for (const [key, value] of Object.entries(ofIpv4))
    if (value && !ipv4) refuse(key, 'this needs IPv4; remove "ipv4: false"');
  if (options.tls && !options.https) refuse('tls', 'this needs "https: true"');
  if (options.https && options.http === false)
    refuse('https', 'this needs the HTTP server; remove "http: false"');
  const hasDhcp =
    (ipv4 && (options.dhcp !== false || options.proxyDhcp)) || (ipv6 && options.dhcp6 !== false);
  for (const key of ['bootFile', 'ipxeBootFile', 'httpBootFile'] as const) {
    if (!options.https && /^https:\/\//i.test(options[key] ?? ''))
      refuse(key, 'an https:// URL needs "https: true"');
    if (!ipv6 && /^\w+:\/\/\[/.test(options[key] ?? ''))
      refuse(key, 'a URL with an IPv6 address needs "ipv6: true"');
    if (!hasDhcp && options[key] !== undefined)
      refuse(key, `only DHCP can offer it; remove it, or "${ipv4 ? 'dhcp' : 'dhcp6'}: false"`);
  }
  for (const protocol of ['tftp', 'http'] as const) {
    const declared = Object.keys(options.files ?? {}).map(servedName);
    for (const rule of [options[protocol]].flat()) {
      const file = typeof rule === 'object' ? rule?.file : undefined;
      if (typeof file === 'string' && !declared.includes(servedName(file)))
        refuse(protocol, `"files" has no "${file}"; declare it there`);
    }
  }
});
