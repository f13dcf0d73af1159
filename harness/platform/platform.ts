// All that depends on the processor, the board or the family of firmware. Other folders ask this, and never which
// platform it is.

import type {peMachines} from '../../images/pe.ts';
import type {QemuSystem} from '../qemu/binary.ts';
import type {ArgumentRules} from '../qemu/extra-arguments.ts';
import type {Monitor} from '../qemu/monitor.ts';
import type {Part, Properties} from '../qemu/parts.ts';
import type {Qmp} from '../qemu/qmp.ts';
import type {Processor} from './processor.ts';

export const architectures = ['x86_64', 'aarch64'] as const;
export type Architecture = (typeof architectures)[number];

export const usbControllers = ['xhci', 'ehci', 'uhci'] as const;
export type UsbController = (typeof usbControllers)[number];

/** A root port, as QEMU's `bus` and `port` properties name it. */
export interface UsbPort {
  bus: string;
  port: string;
}

export interface Board {
  accelerator: string;
  memoryMiB: number;
  /** A file for the guest's memory. Unless it is shared, the guest's writes never reach it. */
  ram?: {path: string; isShared: boolean} | undefined;
  codePath: string;
  varsPath: string;
  requiresSmm: boolean;
  debugPath: string;
}

/** Of guest addresses. `end` is the first one after it. */
export interface Range {
  start: number;
  end: number;
}

/** The files and the socket of one machine's probe. */
export interface ProbePaths {
  rom: string;
  mailbox: string;
  mailboxSize: number;
  doorbell: string;
}

/** Access to the guest through the probe. An aligned access of 2, 4 or 8 bytes reaches a device as one. */
export interface TimerAccess {
  /** The address of the words that control the timer, as the probe's header for this processor gives it. */
  switches: number;
  read(address: number, size: number): Promise<Buffer>;
  write(address: number, bytes: Buffer): Promise<void>;
}

/** The hardware timer behind the firmware's ticks. */
export interface FirmwareTimer {
  /** Whether the firmware uses the timer that the probe can step. */
  isInUse(guest: TimerAccess): Promise<boolean>;
  /** What to tell the user if it does not. */
  notInUse: string;
  setMasked(guest: TimerAccess, isMasked: boolean): Promise<void>;
  /** Runs `change`, which reprograms the timer, and then gives the timer its former rate. */
  keepingRate(guest: TimerAccess, change: () => Promise<unknown>): Promise<void>;
}

/** Takes what one machine sends on its serial line, and hands it on as the console's or as the debug log's. */
export interface SerialReader {
  push(bytes: Buffer): void;
  /** The machine has been reset. */
  reset(): void;
  /** Whether what the firmware logs now goes to the console. */
  readonly isLogOnConsole: boolean;
}

export interface Platform {
  /** QEMU's name for the processor. */
  architecture: Architecture;
  /** The name that `images/pe.ts` has for it. */
  efiArchitecture: keyof typeof peMachines;
  /** The folder of modules in a Build tree. */
  moduleFolder: string;
  machineType: string;
  qemuSystem: QemuSystem;
  /** Extra arguments for QEMU that go badly with this board. */
  argumentRules: ArgumentRules;

  firmwareFamily: {
    name: string;
    /** How to install it. */
    packages: string;
    /** The code images in a Build tree's FV folder, in order of preference. */
    builtImages: readonly [string, ...string[]];
    builtVars: string;
    /** The processors that an image's first module can be for. */
    firstModules: readonly string[];
    /** Those that a switch adds to OVMF, and that no switch adds to this firmware. */
    modulesWithoutSwitch: readonly string[];
  };
  flash: {
    /** In bytes, of a file. */
    largest: number;
    /** The size that QEMU wants of both files, if it wants one. They are padded to it, and held without the padding. */
    chipSize?: number;
    /** In bytes, of the variable stores that this family's builds have. */
    storeSizes: readonly number[];
    fitTogether(code: Buffer, vars: Buffer): boolean;
    /** The store that the firmware makes of a blank chip, if every build has the same. */
    blankVars?(): Buffer;
  };
  /** Code and variable files, relative to a `share` folder and in order of preference, for where no descriptor lists any. */
  usualFirmware: readonly (readonly [code: string, vars: string])[];
  ipxe: {
    usualPaths: Record<'ipxe.efi' | 'snponly.efi', readonly string[]>;
    /** Where iPXE's build puts its programs for this platform. */
    buildFolder: string;
  };
  /** What BDS starts from a disk when the option names no file (UEFI 2.10, 3.5.1.1). */
  defaultLoader: string;
  /** The folder in guest/ that has our programs for this processor. */
  guestFolder: string;

  /** The machine with its memory, flash, serial console and debug log, and no other device. */
  board(board: Board): {flags: string[]; parts: Part[]};
  serialReader(toConsole: (bytes: Buffer) => void, toDebugLog: (bytes: Buffer) => void): SerialReader;
  /** The slots for a scenario's PCI devices; the others are the board's. */
  pciSlots: {first: number; last: number};
  /** The PCI display for which the firmware has a driver. */
  display: {driver: string; properties: Properties};
  /** CD drives, of a kind for which the firmware has a driver. */
  cdDrives: {
    places: readonly Properties[];
    /** `medium` ties the drive to its disk and to its place in the boot order. */
    parts(id: string, place: Properties, medium: Properties): Part[];
    firmwarePath(place: Properties): string;
  };
  usb(controller: UsbController): {parts: Part[]; ports: UsbPort[]};
  /** Of the PCI device that carries the probe's option ROM. */
  probeIds: {VendorId: number; DeviceId: number};
  /** That device, the mailbox and the doorbell, given the paths of their files and socket. */
  probe(paths: ProbePaths): Part[];

  /** The UEFI device path of a PCI slot. */
  firmwarePath(placement: Properties): string;
  /** The same for a USB root port, on which the speeds of a device decide the controller and the number. */
  usbFirmwarePath(placement: Properties, speeds: readonly string[]): string;
  /** Flags for the boot menu's time-out, with which the firmware overwrites the Timeout variable. */
  bootTimeoutFlags(seconds: number): string[];
  /** An entry for QEMU's boot order that the firmware cannot connect, so that it connects everything. */
  unconnectableBootEntry(bootindex: number): Part[];
  /** An entry for QEMU's boot order that connects nothing new and boots nothing. */
  idleBootEntry(bootindex: number): Part[];

  /** If the firmware crashes with less. */
  leastMemoryMiB?: number;
  /** Where RAM of this many bytes lies, from the lowest address up. */
  ramRanges(size: number): Range[];
  flashRange: Range;
  /** Whether the firmware lets code read and write through NULL. */
  mapsPageZero: boolean;
  /** Where the firmware keeps its volumes once it has unpacked them, if that is a fixed place. */
  unpackedVolumes?: Range;

  timer: FirmwareTimer;
  processor: Processor;
  /** The lines of edk2's report of a CPU exception: the first, those that a message quotes, and the last. */
  exceptionReport: Record<'first' | 'quoted' | 'last', RegExp> & {mayBeOneLine?: boolean};
  /** The items of QEMU's log that `hasTripleFaulted()` needs. */
  resetLogItems: readonly string[];
  /** For a machine that is held at a reset by the guest: whether a fault caused that, and not a request. */
  hasTripleFaulted(qmp: Qmp, accelerator: string, logPath: string): Promise<boolean>;
  /** For a processor that no fault resets: whether it takes one exception after another, and runs no code. */
  isInExceptionLoop?(monitor: Monitor): Promise<boolean>;
  /** Where the processor waits for an interrupt, if it does. */
  haltedAt(monitor: Monitor): Promise<number | undefined>;
}
