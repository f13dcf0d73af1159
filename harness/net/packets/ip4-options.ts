// The options of an IPv4 header (RFC 791, 3.1).

const END = 0;
const NO_OPERATION = 1;
const COPIED = 0x80;
export const longestOptions = 40;

/** Each option with its type and length, without padding. Undefined if a length is wrong. */
export function splitOptions(bytes: Buffer): Buffer[] | undefined {
  const options: Buffer[] = [];
  for (let at = 0; at < bytes.length && bytes[at] !== END; ) {
    if (bytes[at] === NO_OPERATION) {
      at++;
      continue;
    }
    const length = bytes[at + 1] ?? 0;
    if (length < 2 || at + length > bytes.length) return undefined;
    options.push(bytes.subarray(at, at + length));
    at += length;
  }
  return options;
}

/** Those that go into every fragment, and not only the first. */
export function copiedOptions(bytes: Buffer): Buffer {
  return Buffer.concat(splitOptions(bytes)?.filter(([type = 0]) => type & COPIED) ?? []);
}
