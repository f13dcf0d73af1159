// The rules by which a scenario replaces a server's answers. They are faults, in the language of input/faults.ts.
import {z} from 'zod';
import {byKind} from '../input/by-kind.ts';
import {type Fault, Faults, faultShape} from '../input/faults.ts';
import {keys, oneOf, validate} from '../input/validate.ts';

export interface NetworkFault<Occasion> extends Fault<Occasion> {
  /** Instead of `nth`: how many matches pass untouched first. */
  skip?: number | undefined;
}

/** The schema of a fault of frames or requests that has one of `actions`, and the further keys of `shape`. */
export function networkFaultSchema(
  pattern: z.ZodType,
  actions: readonly [string, ...string[]],
  shape: z.ZodRawShape,
): z.ZodType<Record<string, unknown>> {
  const schema: z.ZodType<Record<string, unknown>> = keys({
    ...faultShape(pattern),
    skip: z.int().min(0).optional(),
    action: oneOf(actions).optional(),
    ...shape,
  });
  return schema.refine(
    ({nth, skip}) => nth === undefined || skip === undefined,
    'give "nth" or "skip", not both',
  );
}

export const serverActions = ['drop', 'answer'] as const;

type Rule<Request> = NetworkFault<Request> & {action?: (typeof serverActions)[number] | undefined};

/** `false` turns a server off. A function gives an answer, or nothing for the usual one. */
export type Service<Request, Answer> =
  | boolean
  | ((request: Request) => Answer | undefined)
  | (Rule<Request> & Answer)
  | readonly (Rule<Request> & Answer)[];

export function serviceSchema<T>(rule: z.ZodType): z.ZodOptional<z.ZodType<T, T>> {
  return byKind<T>(value => {
    if (typeof value === 'boolean' || typeof value === 'function') return undefined;
    return Array.isArray(value) ? z.array(rule) : rule;
  }).optional();
}

/** What to answer to each request: that of the first rule that takes it. It throws what a handler throws. */
export function answerer<Request, Answer extends object>(
  service: Service<Request, Answer> | undefined,
  schema: z.ZodType,
): (request: Request) => Answer | undefined {
  if (service === undefined || typeof service === 'boolean') return () => undefined;
  if (typeof service === 'function') {
    return request => {
      const answer = service(request) ?? undefined;
      if (answer instanceof Promise) {
        answer.catch(() => {});
        throw new Error('it gave a promise; answer at once, and use "faults" for a delay');
      }
      validate(schema.optional(), answer, 'its answer');
      return answer;
    };
  }
  const rules = new Faults<Request, Rule<Request> & Answer>();
  for (const rule of [service].flat() as (Rule<Request> & Answer)[])
    rules.add(rule.action === 'drop' ? {...rule, drop: true} : rule);
  return request => rules.strike(request);
}
