// What an HTTP request gets: conditions (RFC 9110, 13), ranges (14) and the scenario's changes. No I/O.
import {extname} from 'node:path';
import type {Answer} from '../answers.ts';
import type {Question} from '../request.ts';
import type {OpenFile} from './served-files.ts';

export interface Response {
  status: number;
  headers: Record<string, string | number>;
  /** The part of the file that is the body. */
  start: number;
  end: number;
}

// edk2's HTTP boot tells an application from a RAM disk by these.
const mediaTypes = new Map([
  ['.efi', 'application/efi'],
  ['.iso', 'application/vnd.efi-iso'],
  ['.img', 'application/vnd.efi-img'],
]);

/** The name of the file that a request's target means. It is only ever a key among the declared files. */
export function nameOf(target: string): string {
  const path = target.replace(/^https?:\/\/[^/]*/i, '').replace(/[?#].*/s, '');
  const decoded = path.replace(/%([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
  return Buffer.from(decoded, 'latin1').toString();
}

/** Nothing for several ranges or a malformed one, which a server may ignore (14.2). */
function rangeOf(header: string | undefined, size: number): {start: number; end: number} | undefined {
  const [, first = '', last = ''] = /^bytes=(\d*)-(\d*)$/i.exec(header ?? '') ?? [];
  if (first === '') return last === '' ? undefined : {start: Math.max(0, size - Number(last)), end: size};
  if (last === '') return {start: Number(first), end: size};
  return Number(last) < Number(first)
    ? undefined
    : {start: Number(first), end: Math.min(size, Number(last) + 1)};
}

function bodiless(status: number, headers: Response['headers'] = {}): Response {
  return {status, headers, start: 0, end: 0};
}

function forFile(
  {method, path, headers: asked}: Question<'http'>,
  answer: Answer<'http'>,
  file: OpenFile,
): Response {
  const {size} = file;
  const given = Object.entries(answer.headers ?? {}).find(([name]) => name.toLowerCase() === 'etag')?.[1];
  const etag = `${given ?? `"${file.version()}${answer.gzip ? '-gzip' : ''}"`}`;
  const hasRanges = answer.ranges !== false && !answer.gzip;
  const headers = {
    'Content-Type':
      mediaTypes.get(extname(answer.file ?? nameOf(path)).toLowerCase()) ?? 'application/octet-stream',
    ETag: etag,
    ...(hasRanges && {'Accept-Ranges': 'bytes'}),
  };
  const whole = {status: answer.status ?? 200, headers, start: 0, end: size};
  if (answer.status !== undefined) return whole;
  const isListed = (list: string): boolean => list.split(',').some(tag => ['*', etag].includes(tag.trim()));
  if (!isListed(asked['if-match'] ?? '*')) return bodiless(412);
  if (isListed(asked['if-none-match'] ?? '')) return bodiless(304, {ETag: etag});
  const range =
    hasRanges && method === 'GET' && (asked['if-range'] ?? etag) === etag && rangeOf(asked.range, size);
  if (!range) return whole;
  if (range.start >= range.end) return bodiless(416, {'Content-Range': `bytes */${size}`});
  return {
    ...range,
    status: 206,
    headers: {...headers, 'Content-Range': `bytes ${range.start}-${range.end - 1}/${size}`},
  };
}

export function planResponse(
  question: Question<'http'>,
  answer: Answer<'http'>,
  file: OpenFile | undefined,
): Response {
  if (answer.redirect !== undefined) return bodiless(answer.status ?? 302, {Location: answer.redirect});
  if (file && (answer.body !== undefined || answer.file !== undefined))
    return forFile(question, answer, file);
  if (answer.status !== undefined && (!file || answer.status >= 300)) return bodiless(answer.status);
  if (question.method !== 'GET' && question.method !== 'HEAD') return bodiless(405, {Allow: 'GET, HEAD'});
  return file ? forFile(question, answer, file) : bodiless(404);
}
