import {FirmwareFailure} from '../../base/errors.ts';
import type {Status} from '../../uefi/status.ts';

/** For the calls that set the stack up, which no model judges. */
export async function succeed<T extends {status: Status}>(what: string, call: Promise<T>): Promise<T> {
  const result = await call;
  if (result.status !== 'EFI_SUCCESS') throw new FirmwareFailure(`${what} gave ${result.status}.`);
  return result;
}
