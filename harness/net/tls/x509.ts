// Writes X.509 certificates (RFC 5280, 4.1). Node can read and sign them, but cannot make one.
import {createPublicKey, type KeyObject, randomBytes, sign, X509Certificate} from 'node:crypto';
import {isIP} from 'node:net';
import ipaddr from 'ipaddr.js';
import {childrenOf, element, objectIdentifier, sequence, tags} from './der.ts';

export interface Credential {
  certificate: X509Certificate;
  key: KeyObject;
}

interface Draft {
  commonName: string;
  key: KeyObject;
  /** Without one, the certificate signs itself. */
  issuer?: Credential | undefined;
  /** A server's host names and addresses. Without them, it is the certificate of a CA. */
  names?: string[];
  /** From the start of one year to the start of the other. */
  years: readonly [number, number];
}

const identifiers = {
  commonName: '2.5.4.3',
  keyUsage: '2.5.29.15',
  subjectAltName: '2.5.29.17',
  basicConstraints: '2.5.29.19',
  extKeyUsage: '2.5.29.37',
  serverAuth: '1.3.6.1.5.5.7.3.1',
  sha256WithRSAEncryption: '1.2.840.113549.1.1.11',
  ecdsaWithSHA256: '1.2.840.10045.4.3.2',
};
const version3 = element(tags.explicit, element(tags.integer, Buffer.of(2)));
const extensionsField = 3;
const generalNames = {dNSName: 2, iPAddress: 7};
// Each is the count of unused bits, and then the bits.
const keyUsages = {certificateAndListSigning: Buffer.of(1, 0x06), signingAndEncipherment: Buffer.of(5, 0xa0)};
const yes = element(tags.boolean, Buffer.of(0xff));
const firstGeneralizedYear = 2050;

function startOf(year: number): Buffer {
  const text = `${year}0101000000Z`;
  return year < firstGeneralizedYear
    ? element(tags.utcTime, Buffer.from(text.slice(2)))
    : element(tags.generalizedTime, Buffer.from(text));
}

function extension(name: keyof typeof identifiers, value: Buffer, isCritical = false): Buffer {
  const critical = isCritical ? [yes] : [];
  return sequence(objectIdentifier(identifiers[name]), ...critical, element(tags.octetString, value));
}

function generalName(name: string): Buffer {
  return isIP(name)
    ? element(tags.implicit + generalNames.iPAddress, Buffer.from(ipaddr.parse(name).toByteArray()))
    : element(tags.implicit + generalNames.dNSName, Buffer.from(name));
}

function extensionsFor(names: string[] | undefined): Buffer[] {
  const usage = (bits: Buffer): Buffer => extension('keyUsage', element(tags.bitString, bits), true);
  if (!names)
    return [extension('basicConstraints', sequence(yes), true), usage(keyUsages.certificateAndListSigning)];
  return [
    usage(keyUsages.signingAndEncipherment),
    extension('extKeyUsage', sequence(objectIdentifier(identifiers.serverAuth))),
    extension('subjectAltName', sequence(...names.map(generalName))),
  ];
}

/** Byte for byte, since iPXE finds an issuer by comparing bytes. */
function subjectOf({raw}: X509Certificate): Buffer {
  const [signed] = childrenOf(raw);
  const [_serial, _algorithm, _issuer, _validity, subject] = childrenOf(signed as Buffer).filter(
    ([tag]) => tag !== tags.explicit,
  );
  return subject as Buffer;
}

export function issue({commonName, key, issuer, names, years}: Draft): Credential {
  const signer = issuer?.key ?? key;
  const algorithm =
    signer.asymmetricKeyType === 'ec'
      ? sequence(objectIdentifier(identifiers.ecdsaWithSHA256))
      : sequence(objectIdentifier(identifiers.sha256WithRSAEncryption), element(tags.null));
  const attribute = sequence(
    objectIdentifier(identifiers.commonName),
    element(tags.utf8String, Buffer.from(commonName)),
  );
  const subject = sequence(element(tags.set, attribute));
  // The first byte keeps the number positive and its encoding minimal.
  const serial = element(tags.integer, Buffer.of(1), randomBytes(15));
  const signed = sequence(
    version3,
    serial,
    algorithm,
    issuer ? subjectOf(issuer.certificate) : subject,
    sequence(...years.map(startOf)),
    subject,
    createPublicKey(key).export({type: 'spki', format: 'der'}),
    element(tags.explicit + extensionsField, sequence(...extensionsFor(names))),
  );
  const signature = element(tags.bitString, Buffer.of(0), sign('sha256', signed, signer));
  return {key, certificate: new X509Certificate(sequence(signed, algorithm, signature))};
}
