/** Where a function is: at `address`, or where the pointer at `address` leads at the time of the call. */
export interface Target {
  address: number;
  isIndirect: boolean;
}

/** Bytes whose inner pointers are filled in once their address in the guest is known, as a `Block`'s are. */
interface Relocatable {
  readonly size: number;
  at(address: number): Buffer;
}

/** What values and calls need of a machine. */
export interface Guest {
  readonly imageHandle: number;
  read(address: number, size: number): Promise<Buffer>;
  write(address: number, bytes: Buffer): Promise<void>;
  /** From the firmware's pool. */
  allocate(size: number): Promise<number>;
  free(address: number): Promise<void>;
  /** The block starts with the arguments. Gives the result, and the block's bytes as the function left them. */
  invoke(target: Target, block: Relocatable): Promise<{result: Buffer; bytes: Buffer}>;
  /** An address that the guest can call. One `key` gets one address. */
  thunk(key: object, callback: (words: Buffer) => Promise<Buffer>): number;
  /** Runs one call of the scenario's, so that it is logged, and is named if it hangs or crashes. */
  step<T>(name: string, input: unknown, action: () => Promise<T>): Promise<T>;
  /** Runs calls that efirig makes for its own ends: they are no steps, and are not logged. */
  quietly<T>(action: () => Promise<T>): Promise<T>;
  /** Logs a call from the guest. A handler that throws fails the scenario, and gives undefined. */
  serve<T>(name: string, input: unknown, handler: () => Promise<T>): Promise<T | undefined>;
}
