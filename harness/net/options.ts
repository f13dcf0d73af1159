import {z} from 'zod';
import type {FileContent} from '../../images/file-tree.ts';
import {filesSchema} from '../input/files.ts';
import {keys} from '../input/validate.ts';
import {servedName} from './services/served-files.ts';

export interface NetworkOptions {
  /** The file that DHCP tells a client to boot. */
  bootFile?: string | undefined;
  /** Offered instead to iPXE once the guest has asked for a file, so that iPXE does not load itself again. */
  ipxeBootFile?: string | undefined;
  /** All that the TFTP server has, by name. */
  files?: Record<string, FileContent> | undefined;
  /** `false` turns the DHCP server off. */
  dhcp?: boolean | undefined;
  /** Nobody is at 192.0.2.1, so the guest hears only what the scenario sends. */
  silent?: boolean | undefined;
}

const longestDhcpOption = 255;

const bootFileSchema = z
  .string()
  .min(1)
  .refine(
    name => Buffer.byteLength(name) <= longestDhcpOption && !name.includes('\0'),
    `DHCP can carry a name of up to ${longestDhcpOption} bytes, with no zero byte`,
  );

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
  dhcp: z.boolean().optional(),
  silent: z.boolean().optional(),
}).superRefine((options, context) => {
  for (const key of ['bootFile', 'ipxeBootFile'] as const) {
    if (options.dhcp === false && options[key] !== undefined) {
      context.addIssue({
        code: 'custom',
        path: [key],
        message: 'only DHCP can offer it; remove it, or "dhcp: false"',
      });
    }
  }
});
