// Opens a TCP connection from the lab's host to a server in a guest.
import {once} from 'node:events';
import type {Duration} from '../base/duration.ts';
import {FirmwareFailure, InputError, messageOf} from '../base/errors.ts';
import {server, server6} from './address-plan.ts';
import type {Lab} from './lab.ts';
import type {GuestSocket} from './own-servers.ts';
import {isIp6, isLinkLocal} from './packets/address6.ts';
import {checkFamily, repeatMs, resolveMac, resolverOf} from './resolve.ts';

export async function connect(
  lab: Lab,
  address: string,
  port: number,
  timeout: Duration | undefined,
): Promise<GuestSocket> {
  checkFamily(lab, address, 'network.connect()');
  if (lab.options.silent)
    throw new InputError('network.connect(): a silent network has no host; remove "silent"');
  const source6 = (): string => (isLinkLocal(address) ? server6.linkLocal : server6.address);
  const source = isIp6(address) ? source6() : server.address;
  let isResolved = false;

  async function open(signal: AbortSignal): Promise<GuestSocket> {
    const mac = await resolveMac(lab, address, signal);
    isResolved = true;
    const nic = lab.nics.find(each => each.stationMac === mac) ?? lab.waiter(each => each.has(address));
    const socket = nic.connect(mac ?? nic.stationMac, {source, destination: address}, port);
    const opened = once(socket, 'connect', {signal});
    const timer = setInterval(() => socket.sendSyn(), repeatMs);
    socket.sendSyn();
    try {
      await opened;
      return socket;
    } catch (error) {
      socket.forget();
      signal.throwIfAborted();
      throw Object.assign(new FirmwareFailure(messageOf(error)), {code: 'ECONNREFUSED'});
    } finally {
      clearInterval(timer);
    }
  }

  const explain = (): string =>
    isResolved
      ? `${address} answered ${resolverOf(address)}, but not the SYN for port ${port}. ${lab.frames.explain()}`
      : `No guest answered ${resolverOf(address)} for ${address}. ${lab.frames.explain()}`;
  return lab
    .waiter(nic => nic.has(address))
    .wait(`connecting to port ${port} of ${address}`, open, {timeout, explain});
}
