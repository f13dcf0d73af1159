const longestList = 8;
const longestBytes = 16;

/** Arguments and results on one line, with large numbers in hexadecimal, since most are addresses. */
export function show(value: unknown, depth = 0): string {
  if (typeof value === 'bigint' || Number.isInteger(value)) {
    const number = value as number | bigint;
    return number < 0x10000 ? String(number) : `0x${number.toString(16)}`;
  }
  if (typeof value === 'string')
    return JSON.stringify(value.length > 300 ? `${value.slice(0, 300)}…` : value);
  if (typeof value === 'function') return '[function]';
  if (typeof value !== 'object' || value === null) return String(value);
  if (value instanceof Uint8Array) {
    const start = Buffer.from(value.subarray(0, longestBytes)).toString('hex');
    return `<${value.length} bytes${start && ` ${start}`}${value.length > longestBytes ? '…' : ''}>`;
  }
  if (depth > 3) return '…';
  if ('address' in value && typeof value.address === 'number') return `{address: ${show(value.address)}}`;
  if (Array.isArray(value)) {
    const more = value.length > longestList ? [`… ${value.length} in all`] : [];
    return `[${[...value.slice(0, longestList).map(item => show(item, depth + 1)), ...more].join(', ')}]`;
  }
  return `{${Object.entries(value)
    .map(([key, item]) => `${key}: ${show(item, depth + 1)}`)
    .join(', ')}}`;
}
