// What the twin needs for one layer of the firmware: its model, and the way to the real thing.
import type {Uefi} from '../../uefi/uefi.ts';
import type {Implementation, Model, Values} from '../model/model.ts';

/** A machine at the probe, with its clock frozen and only the NIC's own driver connected. */
export interface Bench {
  uefi: Uefi;
  /** The handle with the NIC's Simple Network Protocol. */
  handle: number;
  mac: string;
  /** Who wrote the NIC's driver, if efirig knows it. */
  driver: Implementation | undefined;
  /** Whether the firmware holds this edk2 module or was given it, though it may not have started. */
  hasModule(name: string): Promise<boolean>;
  /** Reports that the firmware has signalled an event of the scenario's. */
  signal(event: string, details?: Values): void;
  /** Resolves once every frame that either side has sent has arrived at the other. */
  settle(): Promise<void>;
  /** Brings a frame to the NIC, without having the firmware take it in. */
  deliver(frame: Buffer): Promise<void>;
  setLink(isUp: boolean): Promise<void>;
}

/** The firmware's side of a subject, freshly started. */
export interface Firmware<State> {
  /** The model's state that goes with it. */
  state: State;
  /** Makes the call that a step names, and gives its outputs in the model's form. */
  call(name: string, input: Values): Promise<Values>;
  /** Has the firmware take in the frame that has just reached its NIC. */
  poll(): Promise<void>;
  /**
   * Leaves the machine fit for another `open()`. The first frame after each `Initialize()` or `Reset()` of an e1000
   * takes a second, so a subject that can do so keeps the NIC initialised.
   */
  close(): Promise<void>;
}

export interface Subject<State = unknown> {
  model: Model<State>;
  open(bench: Bench): Promise<Firmware<State>>;
}
