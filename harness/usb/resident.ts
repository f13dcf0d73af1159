// A device as a session sees it, and the calls into the scenario's own code, which may throw or answer nonsense.
import {InputError, thrownBy} from '../base/errors.ts';
import {wrongValue} from '../uefi/abi/type.ts';
import type {Behaviour} from './behaviour.ts';
import type {UsbFault, UsbFaults} from './faults.ts';
import type {Outbox} from './outbox.ts';
import type {UsbAnswer, UsbTransfer} from './transfer.ts';

/** The part of a device that lasts while it is unplugged and plugged in again. */
export interface Resident {
  behaviour: Behaviour;
  faults: UsbFaults;
  outbox(endpoint: number): Outbox;
  log(transfer: UsbTransfer): void;
  fail(error: unknown): void;
  blameHost(reason: string): void;
}

const verdicts = ['ok', 'stall', 'error', 'babble', 'hang'];

export function strike(resident: Resident, transfer: UsbTransfer): UsbFault | undefined {
  try {
    return resident.faults.strike(transfer);
  } catch (error) {
    resident.fail(thrownBy('The "when" of a USB fault', error));
    return undefined;
  }
}

/** A handler that throws fails the scenario, and the guest gets a stall. */
export async function ask(
  resident: Resident,
  name: string,
  handler: () => unknown,
): Promise<UsbAnswer | undefined> {
  try {
    const answer = await handler();
    if (answer === undefined || answer instanceof Uint8Array || verdicts.includes(answer as string))
      return answer as UsbAnswer | undefined;
    // So that `(endpoint, data) => received.push(data)` will do.
    if (name === 'onOut' && typeof answer !== 'string') return undefined;
    resident.fail(
      new InputError(
        `The USB device's ${name}(): ${wrongValue(`bytes, undefined, ${verdicts.join(', ')}`, answer).message}`,
      ),
    );
  } catch (error) {
    resident.fail(thrownBy(`The USB device's ${name}()`, error));
  }
  return 'stall';
}
