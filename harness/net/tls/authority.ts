// The lab's certificate authority (CA), and the good and bad certificates that the HTTPS server shows.
import {createPrivateKey, generateKeyPairSync, type KeyObject, X509Certificate} from 'node:crypto';
import {readFileSync} from 'node:fs';
import {resolve} from 'node:path';
import {InputError, messageOf} from '../../base/errors.ts';
import type {CertificateKind, HttpsOptions, Pem} from './settings.ts';
import {type Credential, issue} from './x509.ts';

// Far from today, so that no guest's clock changes a verdict: that of a checkpoint lags by the checkpoint's age.
const years = {always: [1971, 9999], past: [1971, 1972], future: [9998, 9999]} as const;
// Older firmware has no elliptic curves, and edk2 between fb43f0c085 and b3f19fb5ce takes no shorter RSA key.
const modulusLength = 3072;

const labKeys = new Map<string, KeyObject>();

/** A key takes up to a second or so to make, so the networks of a process share them. None is ever stored. */
function keyOf(role: 'root' | 'second CA' | 'server'): KeyObject {
  const key = labKeys.get(role) ?? generateKeyPairSync('rsa', {modulusLength}).privateKey;
  labKeys.set(role, key);
  return key;
}

let labRoot: Credential | undefined;

function ownRoot(): Credential {
  labRoot ??= issue({commonName: 'efirig lab CA', key: keyOf('root'), years: years.always});
  return labRoot;
}

function givenRoot(given: NonNullable<HttpsOptions['ca']>, baseDir: string): Credential {
  const refusal = (reason: string): InputError => new InputError(`network(): https.ca: ${reason}`);
  function read<T>(name: string, pem: Pem, parse: (text: string) => T): T {
    try {
      return parse(typeof pem === 'string' ? pem : readFileSync(resolve(baseDir, pem.from), 'utf8'));
    } catch (error) {
      throw refusal(`cannot read "${name}" as unencrypted PEM text or {from: path}: ${messageOf(error)}`);
    }
  }
  const certificate = read('certificate', given.certificate, text => new X509Certificate(text));
  const key = read('key', given.key, createPrivateKey);
  if (!certificate.ca)
    throw refusal('the certificate is not that of a CA; it needs basicConstraints CA:TRUE');
  if (!certificate.checkPrivateKey(key)) throw refusal('the key does not belong to the certificate');
  if (key.asymmetricKeyType !== 'rsa' && key.asymmetricKeyType !== 'ec')
    throw refusal(`the key is of type ${key.asymmetricKeyType}; give an RSA or EC key`);
  return {certificate, key};
}

export class Authority {
  readonly #root: Credential;

  /** Makes every key that a handshake may need, since a guest would not wait for that. */
  constructor({ca, certificate}: HttpsOptions, hasRules: boolean, baseDir: string) {
    this.#root = ca ? givenRoot(ca, baseDir) : ownRoot();
    keyOf('server');
    if (hasRules || certificate) keyOf('second CA');
  }

  get certificate(): X509Certificate {
    return this.#root.certificate;
  }

  /** A server's key and chain, as PEM. Each bad kind has just one thing wrong with it. */
  credentials(kind: CertificateKind, names: string[]): {key: string; cert: string} {
    const root = this.#root;
    const secondCa = (commonName: string, issuer?: Credential): Credential =>
      issue({commonName, issuer, key: keyOf('second CA'), years: years.always});
    let issuer: Credential | undefined = root;
    if (kind === 'chained' || kind === 'missing-intermediate')
      issuer = secondCa('efirig intermediate CA', root);
    if (kind === 'unknown-ca') issuer = secondCa('efirig unknown CA');
    if (kind === 'self-signed') issuer = undefined;
    const server = issue({
      commonName: 'efirig lab server',
      key: keyOf('server'),
      issuer,
      names: kind === 'wrong-name' ? ['wrong-name.invalid'] : names,
      years: kind === 'expired' ? years.past : kind === 'not-yet-valid' ? years.future : years.always,
    });
    // iPXE knows a root that is built in only by its fingerprint, so the server must send the root too.
    const isComplete = issuer !== undefined && kind !== 'missing-intermediate';
    const chain = [server, ...(isComplete && issuer ? [issuer] : []), ...(kind === 'chained' ? [root] : [])];
    return {
      key: String(server.key.export({type: 'pkcs8', format: 'pem'})),
      cert: chain.map(({certificate}) => certificate.toString()).join(''),
    };
  }
}
