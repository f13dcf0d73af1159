// What the target answers to the keys of a login (RFC 7143, 13).

export interface Limits {
  maxBurstLength: number;
  firstBurstLength: number;
  maxRecvDataSegmentLength: number;
  immediateData: boolean;
}

export const defaultLimits: Limits = {
  maxBurstLength: 262_144,
  firstBurstLength: 65_536,
  maxRecvDataSegmentLength: 8192,
  immediateData: true,
};
export const lengthRange = {least: 512, most: 0xff_ffff};

/** Keys that only inform, and get no answer. */
const declarations = ['InitiatorName', 'InitiatorAlias', 'TargetName', 'SessionType'];

/** A length that the other side gave, or `usual` if it gave none that is valid. */
export function lengthOf(value: string | undefined, usual: number): number {
  const length = Number(value);
  return Number.isInteger(length) && length >= lengthRange.least && length <= lengthRange.most
    ? length
    : usual;
}

/** Undefined if the key needs no answer. */
export function answerKey(key: string, offer: string, limits: Limits): string | undefined {
  const atMost = (limit: number): string =>
    lengthOf(offer, 0) ? String(Math.min(Number(offer), limit)) : 'Reject';
  switch (key) {
    case 'AuthMethod':
    case 'HeaderDigest':
    case 'DataDigest':
      return offer.split(',').includes('None') ? 'None' : 'Reject';
    case 'MaxBurstLength':
      return atMost(limits.maxBurstLength);
    case 'FirstBurstLength':
      return atMost(Math.min(limits.firstBurstLength, limits.maxBurstLength));
    case 'MaxRecvDataSegmentLength':
      return String(limits.maxRecvDataSegmentLength);
    case 'ImmediateData':
      return limits.immediateData && offer === 'Yes' ? 'Yes' : 'No';
    case 'InitialR2T':
    case 'DataPDUInOrder':
    case 'DataSequenceInOrder':
      return 'Yes';
    case 'MaxConnections':
    case 'MaxOutstandingR2T':
      return '1';
    case 'ErrorRecoveryLevel':
    case 'DefaultTime2Retain':
      return '0';
    case 'DefaultTime2Wait':
      return offer;
    default:
      return declarations.includes(key) ? undefined : 'NotUnderstood';
  }
}
