import {z} from 'zod';
import {InputError} from './errors.ts';

/** Milliseconds, or text with a unit: `500ms`, `90s`, `2m`, `1h`, `1m30s`. */
export type Duration = number | string;

const unitMs: Record<string, number> = {ms: 1, s: 1000, sec: 1000, m: 60_000, min: 60_000, h: 3_600_000};
const term = /(\d+(?:\.\d+)?)\s*(ms|sec|min|s|m|h)\s*/gi;
// Node's timers fire at once when asked for more than this.
const longestMs = 2 ** 31 - 1;

function read(duration: Duration): number | undefined {
  let total = 0;
  if (typeof duration === 'number') total = duration;
  else {
    if (duration.trim().replace(term, '') !== '') return undefined;
    for (const [, amount, unit = ''] of duration.matchAll(term)) {
      total += Number(amount) * (unitMs[unit.toLowerCase()] ?? Number.NaN);
    }
  }
  return total > 0 && total <= longestMs ? total : undefined;
}

function refusal(duration: unknown): string {
  return `${JSON.stringify(duration)} is not a duration between 1ms and 24 days; write it like 500ms, 90s or 2m`;
}

export function milliseconds(duration: Duration): number {
  const total = read(duration);
  if (total === undefined) throw new InputError(refusal(duration));
  return total;
}

export const durationSchema = z
  .union([z.number(), z.string()])
  .refine(duration => read(duration) !== undefined, {error: issue => refusal(issue.input)});

/** `412 ms` or `1.2 s`, for messages. */
export function formatDuration(ms: number): string {
  return ms < 1000 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(1)} s`;
}
