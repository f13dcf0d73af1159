// What a scenario can choose about TLS: in `https` for every handshake, and in `tls` for some.
import {createSecureContext} from 'node:tls';
import {z} from 'zod';
import {keys, oneOf} from '../../input/validate.ts';

const versions = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'] as const;
export const certificateKinds = [
  'valid',
  'chained',
  'expired',
  'not-yet-valid',
  'wrong-name',
  'self-signed',
  'unknown-ca',
  'missing-intermediate',
] as const;
export type CertificateKind = (typeof certificateKinds)[number];

function namesCiphers(ciphers: string): boolean {
  try {
    createSecureContext({ciphers});
    return ciphers !== '';
  } catch {
    return false;
  }
}

export const handshakeShape = {
  certificate: oneOf(certificateKinds),
  minVersion: oneOf(versions),
  maxVersion: oneOf(versions),
  ciphers: z
    .string()
    .refine(namesCiphers, "expected ciphers by OpenSSL's names, such as AES128-SHA256:AES256-SHA"),
  cutAfter: z.int().min(0),
  cut: oneOf(['close', 'reset', 'stall']),
};

const pemSchema = z.union(
  [z.string(), keys({from: z.string().min(1)})],
  'expected PEM text, or {from: path}',
);
export type Pem = z.input<typeof pemSchema>;

export const httpsSchema = keys({
  ...handshakeShape,
  ca: keys({certificate: pemSchema, key: pemSchema}),
  trusted: z.boolean(),
})
  .partial()
  .refine(
    ({minVersion = 'TLSv1', maxVersion = 'TLSv1.3'}) => minVersion <= maxVersion,
    '"minVersion" is above "maxVersion"',
  );
export type HttpsOptions = z.input<typeof httpsSchema>;
