// The part of `vm.uefi` that follows allocations. harness/allocations/ implements it, since it needs images and symbols.
import type {ArmedFault} from '../input/faults.ts';

/** What one place in the code has acquired and not released. */
export interface Leak {
  /** Such as `UsbKbDxe`. */
  module: string;
  /** A `mapping` is for DMA. A `handle` is a protocol that was installed on a new one. */
  kind: 'pool' | 'pages' | 'event' | 'mapping' | 'handle' | 'protocol';
  /** For a handle or a protocol: its name, or else its GUID. */
  protocol?: string;
  /** Of all `count` together. */
  bytes: number;
  count: number;
  /** `Function at file:line`, above edk2's library functions. Without symbols, `Module+0x1234`. */
  caller: string;
  /** `caller`, and then its own callers within the module. */
  stack: string[];
}

export interface AllocationFault {
  /** A loaded module's name or GUID, or the file name of a program that is yet to start, such as `MyApp.efi`. */
  module: string;
  /** Which of its calls of AllocatePool() and AllocatePages() is the first to fail. The default is 1. */
  nth?: number | undefined;
  /** How many fail. The default is 1. */
  times?: number | 'always' | undefined;
}

export interface Allocations {
  /** Runs `action`, and gives each place that holds more after it than before, the most bytes first. */
  leaks(action: () => unknown): Promise<Leak[]>;
  /** Has allocations of one module give EFI_OUT_OF_RESOURCES. `count` says how many have. */
  failAllocation(fault: AllocationFault): Promise<ArmedFault>;
}
