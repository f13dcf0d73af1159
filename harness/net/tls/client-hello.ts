// Reads the server name from a client's first record (RFC 8446, 4.1.2 and 5.1; RFC 6066, 3). Node tells it only
// after the versions and ciphers are fixed, and not at all for a handshake that fails.

const record = {headerSize: 5, lengthAt: 3, handshake: 22};
const hello = {headerSize: 4, versionAndRandomSize: 34};
const serverNameExtension = 0;

/** Whether the first record is all there, or the bytes are no TLS and there is no point in waiting. */
export function hasFirstRecord(bytes: Buffer): boolean {
  if (bytes[0] !== record.handshake) return true;
  return (
    bytes.length >= record.headerSize &&
    bytes.length >= record.headerSize + bytes.readUInt16BE(record.lengthAt)
  );
}

export function serverNameIn(bytes: Buffer): string | undefined {
  let at = record.headerSize + hello.headerSize + hello.versionAndRandomSize;
  const number = (size: number): number => {
    at += size;
    return bytes.readUIntBE(at - size, size);
  };
  const vector = (lengthSize: number): Buffer => {
    const length = number(lengthSize);
    at += length;
    return bytes.subarray(at - length, at);
  };
  try {
    const [_session, _ciphers, _compressions] = [vector(1), vector(2), vector(1)];
    const end = number(2) + at;
    while (at < end) {
      if (number(2) === serverNameExtension) {
        const [_extensionLength, _listLength, _nameType] = [number(2), number(2), number(1)];
        return vector(2).toString('latin1');
      }
      vector(2);
    }
  } catch (error) {
    // A hello may end before its extensions. OpenSSL judges one that is malformed.
    if (!(error instanceof RangeError)) throw error;
  }
  return undefined;
}
