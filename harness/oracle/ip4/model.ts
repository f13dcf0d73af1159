// The IP4 model's three ways in: calls, frames and time.

import {isMulticastIp, readMac} from '../../net/packets/address.ts';
import {anyOf, habit} from '../model/choices.ts';
import type {Values} from '../model/model.ts';
import {cancel} from './cancel.ts';
import {configure, modeDataOf, stop} from './configure.ts';
import {config2Calls} from './defaults.ts';
import {ageArrivals, receive} from './delivery.ts';
import {sendError} from './icmp.ts';
import {ageGroups, join, leave} from './igmp.ts';
import type {TokenInput} from './inputs.ts';
import {ageWaiting} from './output.ts';
import {quirk} from './quirks.ts';
import {ageFragments} from './reassembly.ts';
import {routes} from './routes.ts';
import {type Child, type Context, interfaceOf, type Station, zeroConfig} from './state.ts';
import {grainMs} from './timers.ts';
import {transmit} from './transmit.ts';

/** A function of a child that has been started. */
interface Method {
  isInvalid?(input: Values): boolean;
  /** Whether edk2 runs it without an address. */
  isEager?: true;
  run(context: Context, child: Child, input: Values, station: Station): string;
}

const reassemblyTimeExceeded = {type: 'time-exceeded', code: 1} as const;
const lacksToken = ({token, event}: TokenInput): boolean => !token || event === null;

const methods: Record<string, Method> = {
  'Ip4.groups': {
    isInvalid: ({joinFlag, groupAddress}) =>
      groupAddress ? !isMulticastIp(`${groupAddress}`) : joinFlag === true,
    run(context, child, {joinFlag, groupAddress}) {
      if (!habit(context, 'UEFI 2.10, 28.3.7: having multicast', true)) return 'EFI_UNSUPPORTED';
      return (joinFlag ? join : leave)(context, child, (groupAddress ?? undefined) as string);
    },
  },
  'Ip4.routes': {
    isInvalid: ({subnetAddress, subnetMask, gatewayAddress}) =>
      [subnetAddress, subnetMask, gatewayAddress].includes(null),
    run: (context, child, input, station) => routes(context, child, station, input),
  },
  'Ip4.transmit': {
    isInvalid: lacksToken,
    run: (context, child, input, station) => transmit(context, child, station, input),
  },
  'Ip4.receive': {
    isInvalid: lacksToken,
    isEager: true,
    run: (context, child, {token}) => receive(context, child, `${token}`),
  },
  'Ip4.cancel': {run: (context, child, {token}: TokenInput) => cancel(context, child, token ?? undefined)},
  'Ip4.poll': {
    isEager: true,
    run({state, turn}, _, {frame}) {
      // Every other frame was taken in by the step that brought it.
      if (typeof frame !== 'string') return 'EFI_NOT_READY';
      if (readMac(Buffer.from(frame, 'hex'), 0) === state.mac) return 'EFI_SUCCESS';
      return turn.pick("the NIC's own filter", ['EFI_SUCCESS', 'EFI_NOT_READY']);
    },
  },
};

function callStarted(context: Context, method: Method, child: Child | undefined, input: Values): string {
  const station = child && interfaceOf(context.state, child).station;
  const isUnmapped = child !== undefined && station === undefined;
  return (
    anyOf(context.turn, [
      method.isInvalid?.(input) === true && 'EFI_INVALID_PARAMETER',
      child === undefined && 'EFI_NOT_STARTED',
      isUnmapped && !(method.isEager && context.turn.quirk(quirk.unmappedReceive)) && 'EFI_NO_MAPPING',
    ]) ?? method.run(context, child as Child, input, station as Station)
  );
}

/** A `child` of null passes NULL for This. */
export function call(context: Context, name: string, input: Values): Values {
  const {child: childName = 'a', ipConfigData} = input;
  const config2Call = config2Calls[name];
  if (config2Call !== undefined) return config2Call(context, input);
  if (childName === null) return {status: 'EFI_INVALID_PARAMETER'};
  const child = context.state.children.find(each => each.name === childName);
  const method = methods[name];
  if (method !== undefined) return {status: callStarted(context, method, child, input)};
  if (name === 'Ip4.getModeData') return {status: 'EFI_SUCCESS', ip4ModeData: modeDataOf(context, child)};
  if (name === 'Ip4.configure' && ipConfigData)
    return {status: configure(context, `${childName}`, {...zeroConfig, ...ipConfigData})};
  if (name === 'Ip4.destroyChild') delete context.state.arrivals[`${childName}`];
  if (child !== undefined) stop(context, child);
  return {status: 'EFI_SUCCESS'};
}

/** `advanceArp` moves the ARP below on. */
export function advance(context: Context, ms: number, advanceArp: (ms: number) => void): void {
  let left = ms;
  do {
    // A transmit time-out ends ARP's retries, so while one is running the two must keep in step.
    const slice = context.state.waiting.some(({life}) => life) ? Math.min(left, grainMs / 2) : left;
    ageWaiting(context, slice, () => advanceArp(slice));
    left -= slice;
  } while (left > 0);
  ageArrivals(context, ms);
  ageGroups(context, ms);
  for (const {datagram, quote} of ageFragments(context, ms))
    sendError(context, datagram, quote, reassemblyTimeExceeded);
}
