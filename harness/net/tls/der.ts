// As much of ASN.1's distinguished encoding (X.690) as a certificate needs.

export const tags = {
  boolean: 0x01,
  integer: 0x02,
  bitString: 0x03,
  octetString: 0x04,
  null: 0x05,
  objectIdentifier: 0x06,
  utf8String: 0x0c,
  utcTime: 0x17,
  generalizedTime: 0x18,
  sequence: 0x30,
  set: 0x31,
  /** Add the field's number to either of these. */
  implicit: 0x80,
  explicit: 0xa0,
};
const longForm = 0x80;

function digits(value: number, base: number): number[] {
  return value < base ? [value] : [...digits(Math.floor(value / base), base), value % base];
}

export function element(tag: number, ...parts: Uint8Array[]): Buffer {
  const content = Buffer.concat(parts);
  const length = digits(content.length, 256);
  const prefix = content.length < longForm ? [] : [longForm | length.length];
  return Buffer.concat([Buffer.of(tag, ...prefix, ...length), content]);
}

export const sequence = (...parts: Uint8Array[]): Buffer => element(tags.sequence, ...parts);

export function objectIdentifier(dotted: string): Buffer {
  const [first = 0, second = 0, ...rest] = dotted.split('.').map(Number);
  const bytes = [first * 40 + second, ...rest].flatMap(arc =>
    digits(arc, 128).map((digit, index, all) => (index < all.length - 1 ? digit | longForm : digit)),
  );
  return element(tags.objectIdentifier, Buffer.from(bytes));
}

/** The elements inside a constructed one, each whole. */
export function childrenOf(parent: Buffer): Buffer[] {
  const measure = (at: number): {start: number; end: number} => {
    const first = parent.readUInt8(at + 1);
    const count = first < longForm ? 0 : first - longForm;
    const start = at + 2 + count;
    return {start, end: start + (count === 0 ? first : parent.readUIntBE(at + 2, count))};
  };
  const children: Buffer[] = [];
  for (let at = measure(0).start; at < parent.length; at = measure(at).end)
    children.push(parent.subarray(at, measure(at).end));
  return children;
}
