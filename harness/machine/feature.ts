// How the boot policy, the oracle, crash traces and the like attach to a machine, which imports none of them.
import type {LinkWatcher} from '../devices/device.ts';
import type {Part} from '../qemu/parts.ts';
import type {Control} from '../uefi/control.ts';

/** What a feature adds to a machine before QEMU starts. */
export interface Addition {
  parts?: Part[];
  flags?: string[];
  /** The variable store at power-on, in place of the firmware's own. */
  vars?: Buffer;
  /** What is doubtful in the options, for the scenario's result to say whatever its verdict. */
  notes?: string[];
}

/** Every hook is optional. A machine calls each on its features one after the other, in the order of their list. */
export interface Feature {
  /** The devices have their places, and QEMU has not started. It may refuse the machine. */
  configure?(): Addition | Promise<Addition>;
  /** On every boot: the probe has control, and nothing is connected yet. */
  beforeConnecting?(control: Control): Promise<void>;
  /** On every boot: BDS is about to try its first boot option. */
  beforeBootOption?(control: Control): Promise<void>;
  /** A NIC has been attached. */
  watchLink?(deviceId: string, mac: string): LinkWatcher;
  /** A step has failed, and will reject when this has returned. */
  stepFailed?(failure: unknown): Promise<void>;
  /**
   * The scenario has failed, and QEMU still runs. It may keep artifacts, and gives what the failure's message should
   * add. The machine's steps have been aborted by now, so it uses `machine.qmp` itself.
   */
  examine?(failure: unknown): Promise<string | undefined>;
  /** The machine has stopped. Gives what the guest did wrong without failing a step. */
  verdict?(): Error | undefined;
}
