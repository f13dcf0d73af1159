// What the checks find, in words, with the places in the driver's source.

import {counted} from '../../../reports/counted.ts';
import type {Call} from '../../allocations/callers.ts';
import {type Holding, leakOf} from '../../allocations/growth.ts';
import type {Held, Misuse} from '../../allocations/layout.ts';
import type {Tracker} from '../../allocations/tracker.ts';
import {FirmwareFailure} from '../../base/errors.ts';
import type {Image} from '../../symbols/images.ts';
import {protocolNames} from '../../uefi/protocol-names.ts';

export interface Finding {
  text: string;
  /** The same for equal findings. The default is the text. */
  key?: string;
}

/** As much of a test bed as it takes to name a place. */
interface Watched {
  tracker: Tracker;
  image: Image;
}

const callersShown = 3;
const tplNames: Record<number, string> = {
  4: 'TPL_APPLICATION',
  8: 'TPL_CALLBACK',
  16: 'TPL_NOTIFY',
  31: 'TPL_HIGH_LEVEL',
};

export const keyOf = ({key, text}: Finding): string => key ?? text;

function placed(verb: string, stack: readonly string[]): string {
  return stack
    .slice(0, callersShown)
    .map((line, index) => `\n  ${index === 0 ? `${verb} in` : '  called from'} ${line}`)
    .join('');
}

/** The lines of a call's place, each after a line break. Empty if the stack is. */
export async function placeOf(
  {tracker: {callers}, image}: Watched,
  verb: string,
  call: Call,
): Promise<string> {
  return call.stack[0] ? placed(verb, await callers.describe(callers.siteOf(call, image))) : '';
}

/** `sentence` is given the amount, such as `96 bytes of pool in 2 allocations`. */
export async function describeHolding(
  {tracker}: Watched,
  [key, holding]: [string, Holding],
  sentence: (amount: string) => string,
): Promise<Finding> {
  const {kind, count, bytes, protocol, stack} = await leakOf(holding, tracker.callers);
  const pieces = count > 1 ? ` in ${count} allocations` : '';
  const [amount, verb] = {
    pool: [`${counted(bytes, 'byte')} of pool${pieces}`, 'allocated'],
    pages: [`${bytes} bytes of pages${pieces}`, 'allocated'],
    event: [counted(count, 'event'), 'created'],
    mapping: [`${counted(count, 'DMA mapping')} of ${counted(bytes, 'byte')}`, 'mapped'],
    handle: [`${counted(count, 'handle')} with the protocol ${protocol}`, 'installed'],
    protocol: [`${counted(count, 'instance')} of the protocol ${protocol}`, 'installed'],
  }[kind] as [string, string];
  return {key, text: sentence(amount) + placed(verb, stack)};
}

export async function describeOpening(watched: Watched, opening: Held, after: string): Promise<Finding> {
  const protocol = protocolNames.get(opening.guid) ?? opening.guid;
  return {
    text: `${protocol} is still open BY_DRIVER after ${after}.${await placeOf(watched, 'opened', opening)}`,
  };
}

export async function describeMisuse(watched: Watched, {kind, held, stack}: Misuse): Promise<Finding> {
  const origin = (verb: string): Promise<string> => placeOf(watched, verb, held);
  const here = (verb: string): Promise<string> =>
    placeOf(watched, verb, {stack, serial: watched.tracker.serial + 1});
  const buffer = `A buffer of ${counted(held.size, 'byte')}`;
  switch (kind) {
    case 'freedTwice':
      return {
        text: `${buffer} is freed twice: a double free.${await here('freed again')}${await origin('allocated')}`,
      };
    case 'overrun':
      return {text: `${buffer} is written past its end.${await origin('allocated')}`};
    case 'writtenAfterFree':
      return {text: `${buffer} is written after it has been freed.${await origin('allocated')}`};
    case 'notItsToRelease': {
      const service =
        {pages: 'FreePages', event: 'CloseEvent', mapping: 'Unmap'}[held.kind as string] ?? 'FreePool';
      return {
        text: `${service}() is given what it does not hold, as in a double free.${await here('called')}`,
      };
    }
    case 'timerFired':
      return {text: `A timer fires after Stop().${await origin('created')}`};
    case 'tplChanged': {
      const [before, after] = [held.key, held.size].map(tpl => tplNames[tpl] ?? tpl);
      return {text: `The TPL is left at ${after}, and was ${before}.${await here('raised')}`};
    }
  }
}

/** Fails the case with all of them, equal ones once. */
export function failWith(findings: readonly Finding[]): void {
  const texts = new Map(findings.map(finding => [keyOf(finding), finding.text]));
  if (texts.size > 0) throw new FirmwareFailure([...new Set(texts.values())].join('\n'));
}
