import {z} from 'zod';
import {keys} from './validate.ts';

/** A file's content, on a disk or on a server. */
export const contentSchema = z.union(
  [z.string(), z.instanceof(Uint8Array), keys({from: z.string().min(1)})],
  {
    error: 'expected text, bytes or {from: path}',
  },
);

export const filesSchema = z.record(z.string(), contentSchema);
