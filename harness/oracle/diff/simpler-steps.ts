// The steps that are one change simpler than a given one: an input left out, a shorter list, fewer bytes, or a
// smaller number. The larger changes come first.
import type {Step, Values} from '../model/model.ts';

/** Two bytes or more. An address has dots or colons, and so stays as it is. */
const severalBytes = /^([\da-f]{2}){2,}$/;

function simplerValues(value: unknown): unknown[] {
  if (typeof value === 'number')
    return [...new Set([1, Math.floor(value / 2)])].filter(each => each > 0 && each < value);
  if (typeof value === 'string' && severalBytes.test(value))
    return [...new Set([1, Math.floor(value.length / 4)])].map(count => value.slice(0, count * 2));
  if (Array.isArray(value)) {
    return [
      ...value.map((_, index) => value.filter((_, at) => at !== index)),
      ...value.flatMap((item, index) =>
        simplerValues(item).map(simpler => value.map((each, at) => (at === index ? simpler : each))),
      ),
    ];
  }
  return typeof value === 'object' && value !== null ? simplerRecords(value as Values) : [];
}

function simplerRecords(record: Values): Values[] {
  const entries = Object.entries(record);
  return [
    ...entries.map(([omitted]) => Object.fromEntries(entries.filter(([key]) => key !== omitted))),
    ...entries.flatMap(([key, value]) => simplerValues(value).map(simpler => ({...record, [key]: simpler}))),
  ];
}

/** A received frame stays whole, since its lengths and checksums would no longer fit. */
export function simplerSteps(step: Step): Step[] {
  if ('advance' in step) return simplerValues(step.advance).map(ms => ({advance: Number(ms)}));
  return 'call' in step ? simplerRecords(step.input ?? {}).map(input => ({call: step.call, input})) : [];
}
