import {ImageError, quote} from './image-error.ts';

export const KiB = 1024;
export const MiB = 1024 * KiB;
export const GiB = 1024 * MiB;

const PREFIXES = ['', 'k', 'm', 'g', 't'];

/** Bytes in a size such as 512k, 64M, 64MiB or 1.5G. As in QEMU, every unit is a power of 1024. */
export function parseSize(size: number | string): number {
  const bytes = typeof size === 'string' ? parseText(size) : size;
  if (!Number.isSafeInteger(bytes) || bytes <= 0) {
    throw new ImageError(
      `${quote(size)} is not a size. Give a positive number of bytes, or a size such as 512K, 64M or 1.5G.`,
    );
  }
  return bytes;
}

function parseText(text: string): number {
  const [, amount, prefix = ''] =
    /^(\d+(?:\.\d+)?) ?(?:([kmgt])(?:i?b)?|b)?$/.exec(text.trim().toLowerCase()) ?? [];
  const bytes = Number(amount) * KiB ** PREFIXES.indexOf(prefix);
  return prefix === '' ? bytes : Math.ceil(bytes);
}

/** A size for a message, which parseSize() reads back as no less than `bytes`. */
export function formatSize(bytes: number): string {
  const power = PREFIXES.findLastIndex((_, each) => bytes >= KiB ** each);
  if (power <= 0) return `${bytes} bytes`;
  return `${Math.ceil((bytes / KiB ** power) * 10) / 10}${PREFIXES[power]?.toUpperCase()}`;
}

export function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}
