// TAP version 13, which version 14's readers take too; the reverse does not hold.
import type {Coverage} from './coverage/record.ts';
import {coverageSummary} from './coverage/reports.ts';
import {driverNotices} from './driver-starts.ts';
import {describeQuirks, isQuirky, nameOf, type Result, type Results} from './results.ts';
import {countsText, inert, isBad, unprotectedFlashWarnings} from './text.ts';

/** How every results.tap of ours begins. */
export const tapOpening = 'TAP version 13\n# efirig\n';

interface TapOptions {
  strict: boolean;
}

export function tap(record: Results, options: TapOptions): string {
  const points = record.results.map((result, index) => testPoint(index + 1, result, options));
  return [
    tapOpening,
    comments(unprotectedFlashWarnings(record)),
    ...points,
    closing(points.length, record),
  ].join('');
}

/** Prints a test point as each result comes. A verdict that a late error changes gets a second one. */
export class TapReport {
  readonly #stream: NodeJS.WritableStream;
  readonly #options: TapOptions;
  #count = 0;

  constructor(stream: NodeJS.WritableStream, options: TapOptions) {
    this.#stream = stream;
    this.#options = options;
  }

  begin(record: Results): void {
    this.#stream.write(tapOpening + comments(unprotectedFlashWarnings(record)));
  }

  result(result: Result): void {
    this.#stream.write(testPoint(++this.#count, result, this.#options));
  }

  /** There is no progress line to take away. */
  settle(): void {}

  coverage(record: Coverage): void {
    this.#stream.write(comments([coverageSummary(record)]));
  }

  summary(record: Results): void {
    this.#stream.write(closing(this.#count, record));
  }
}

function comments(lines: string[]): string {
  return lines.map(line => `# ${inline(line)}\n`).join('');
}

function closing(count: number, record: Results): string {
  const end =
    record.unfinished > 0 ? `Bail out! The run ended with ${record.unfinished} not run.` : `1..${count}`;
  return `${end}\n${comments(driverNotices(record))}# ${countsText(record)}\n`;
}

function testPoint(number: number, result: Result, {strict}: TapOptions): string {
  const {status, message, location, knownIssue, again, durationMs} = result;
  const isExpected = status === 'known' && !strict;
  const isOk = !isExpected && !isBad(result, strict);
  const directive =
    status === 'skipped'
      ? ` # SKIP ${inline(message)}`
      : isExpected
        ? ` # TODO ${inline(`known issue ${knownIssue}`)}`
        : '';
  const line = `${isOk ? 'ok' : 'not ok'} ${number} - ${inline(nameOf(result))}${directive}\n`;
  if (isOk) return line;
  const texts = {
    message: isQuirky(result) ? describeQuirks(result).join('\n') : message,
    status,
    at: location,
    again,
  };
  // A JSON string is a YAML scalar of one line, so nothing in it can end the block.
  const fields = Object.entries(texts).flatMap(([key, value]) =>
    value === undefined ? [] : `  ${key}: ${JSON.stringify(withoutSeparators(inert(value)))}\n`,
  );
  return `${line}  ---\n${fields.join('')}  duration_ms: ${durationMs}\n  ...\n`;
}

// Readers written in JavaScript take these two for line ends.
function withoutSeparators(text: string): string {
  return text.replace(/[\u2028\u2029]/g, ' ');
}

// An unescaped "#" would begin a directive (TAP 14, "Escaping").
function inline(text: string): string {
  return withoutSeparators(inert(text))
    .replace(/[\n\t]/g, ' ')
    .replace(/[\\#]/g, '\\$&');
}
