// All that is specific to the x86 machine.
import {optionList, type Part, type Properties} from '../qemu/parts.ts';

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

const device = (id: string, driver: string, properties: Properties): Part => ({
  kind: 'device',
  id,
  driver,
  properties,
});

const flash = (id: string, filename: string, readOnly: boolean): Part => ({
  kind: 'blockdev',
  id,
  options: {driver: 'file', filename, 'read-only': readOnly, cache: {'no-flush': true}},
});

const memoryFile = (id: string, path: string, size: number, share: boolean): Part => ({
  kind: 'object',
  id,
  options: {'qom-type': 'memory-backend-file', 'mem-path': path, size, share},
});

const portsOf = (bus: string, count: number): UsbPort[] =>
  Array.from({length: count}, (_, index) => ({bus: `${bus}.0`, port: String(index + 1)}));

const xhciPorts = 8;

// ICH9 has three UHCI functions of two ports each in slot 0x1d.
const uhciFunctions = (properties: (index: number) => Properties): Part[] =>
  [0, 1, 2].map(index =>
    device(`uhci${index}`, `ich9-usb-uhci${index + 1}`, {
      addr: `1d.${index}`,
      multifunction: true,
      ...properties(index),
    }),
  );

/** Real-mode code that leaves 0x15 in AL only if the processor has entered SMM and come back. */
const throughSmm = [
  // The handler goes to the default SMBASE + 0x8000. It is: mov byte [0x500], 0x15; rsm
  'b80038 8ec0', // mov ax, 0x3800; mov es, ax
  '2666c7060000 c6060005 2666c7060400 150faa00', // mov dword es:[0], …; mov dword es:[4], …
  'baf80c 66b840f80080 66ef b2fc 66b801060000 66ef', // The LPC bridge's PMBASE = 0x600
  'b2f8 66b844f80080 66ef b2fc b080 ee', // Its ACPI_CNTL = ACPI_EN
  'ba3006 66b821000000 66ef', // SMI_EN = APMC_EN | GBL_SMI_EN
  'e6b2', // out APM_CNT, al, which raises the SMI
  '31c9 a00005 84c0 e1f9', // xor cx, cx; again: mov al, [0x500]; test al, al; loopz again
];

export const x86 = {
  /** RHEL keeps its QEMU outside PATH. */
  binaries: ['qemu-system-x86_64', '/usr/libexec/qemu-kvm'],
  architecture: 'x86_64',
  machineType: 'q35',
  /** What BDS starts from a disk when the option names no file (UEFI 2.10, 3.5.1.1). */
  defaultLoader: 'EFI/BOOT/BOOTX64.EFI',
  /** The slots for a scenario's PCI devices; those above are the board's. */
  pciSlots: {first: 0x02, last: 0x1b},

  /** The least guest that shows whether an accelerator can run firmware. */
  trial: {
    rom(withSmm: boolean): Buffer {
      const rom = Buffer.alloc(0x10000);
      const code = [
        // A paravirtual KVM interprets all code that is not a kernel of its own, and lacks the x87 instructions,
        // with which OVMF's SEC phase begins.
        '9bdbe3', // finit
        ...(withSmm ? throughSmm : ['b015']), // mov al, 0x15
        'e6f4 f4', // out 0xf4, al; hlt
      ];
      rom.write(code.join('').replaceAll(' ', ''), 'hex');
      rom.write('e90d00', 0xfff0, 'hex'); // At the reset vector: jmp 0
      return rom;
    },
    flags: (romPath: string, withSmm: boolean): string[] => [
      ...['-machine', withSmm ? 'q35,smm=on' : 'q35', '-m', '16'],
      ...['-nodefaults', '-no-user-config', '-display', 'none', '-no-reboot'],
      ...['-bios', romPath, '-device', 'isa-debug-exit,iobase=0xf4'],
    ],
    /** What isa-debug-exit makes of that byte. */
    exitCode: 0x15 * 2 + 1,
  },

  board(board: Board): {flags: string[]; parts: Part[]} {
    const machine = {
      pflash0: 'code',
      pflash1: 'vars',
      smm: board.requiresSmm ? true : undefined,
      'memory-backend': board.ram && 'ram',
    };
    return {
      flags: [
        ...['-machine', optionList(this.machineType, machine)],
        ...['-accel', board.accelerator],
        // The slot is for the probe's mailbox. The spare addresses allow for a larger -m in qemuArgs.
        ...['-m', `${board.memoryMiB},slots=1,maxmem=${board.memoryMiB + 8192}M`],
        // The default NIC would put minutes of PXE time-outs before anything else.
        ...['-nodefaults', '-no-user-config', '-display', 'none'],
        // An SMM build with a 64-bit PEI phase stops dead if S3 is offered, and no image says which it is.
        ...['-global', 'ICH9-LPC.disable_s3=1'],
        // Only SMM may then write the flash, which would lock out a build that has no SMM.
        ...(board.requiresSmm ? ['-global', 'driver=cfi.pflash01,property=secure,value=on'] : []),
        // The one backend of QEMU 7.2 that writes to a plain file and still takes input.
        ...['-chardev', 'stdio,id=serial,signal=off', '-serial', 'chardev:serial'],
        ...['-chardev', optionList('file', {id: 'debug', path: board.debugPath})],
      ],
      parts: [
        ...(board.ram
          ? [memoryFile('ram', board.ram.path, board.memoryMiB * 2 ** 20, board.ram.isShared)]
          : []),
        flash('code', board.codePath, true),
        flash('vars', board.varsPath, false),
        device('debugcon', 'isa-debugcon', {iobase: 0x402, chardev: 'debug'}),
      ],
    };
  },

  /** Of QEMU's pci-testdev, which no driver binds to. */
  probeIds: {VendorId: 0x1b36, DeviceId: 0x0005},

  probe({
    rom,
    mailbox,
    mailboxSize,
    doorbell,
  }: {
    rom: string;
    mailbox: string;
    mailboxSize: number;
    doorbell: string;
  }): Part[] {
    return [
      // In the first slot, so that its ROM runs before any other.
      device('probe', 'pci-testdev', {addr: '1.0', romfile: rom}),
      // A DIMM is in no memory map that the firmware reads, so the firmware never uses it.
      memoryFile('mailbox-file', mailbox, mailboxSize, true),
      device('mailbox', 'pc-dimm', {memdev: 'mailbox-file'}),
      {kind: 'chardev', id: 'doorbell', socket: doorbell},
      device('doorbell-uart', 'isa-serial', {index: 2, iobase: 0x3e8, irq: 5, chardev: 'doorbell'}),
    ];
  },

  usb(controller: UsbController): {parts: Part[]; ports: UsbPort[]} {
    switch (controller) {
      case 'xhci':
        return {
          parts: [device('xhci', 'qemu-xhci', {addr: '1d.0', p2: xhciPorts, p3: xhciPorts})],
          ports: portsOf('xhci', xhciPorts),
        };
      case 'ehci':
        // EHCI alone carries only high speed; as on a real board, UHCI companions take the rest.
        return {
          parts: [
            device('ehci', 'ich9-usb-ehci1', {addr: '1d.7', multifunction: true}),
            ...uhciFunctions(index => ({masterbus: 'ehci.0', firstport: index * 2})),
          ],
          ports: portsOf('ehci', 6),
        };
      case 'uhci':
        return {
          parts: uhciFunctions(() => ({})),
          ports: [0, 1, 2].flatMap(index => portsOf(`uhci${index}`, 2)),
        };
    }
  },

  /** The UEFI device path of a PCI slot or a SATA port. */
  firmwarePath({addr, bus}: Properties): string {
    if (addr !== undefined) return `PciRoot(0)/Pci(0x${String(addr).replace('.', ',')})`;
    return `PciRoot(0)/Pci(0x1F,2)/Sata(${String(bus).split('.')[1]},0xFFFF,0)`;
  },

  /** The same for a root port, on which the speeds of a device decide the controller and the number. */
  usbFirmwarePath({bus, port}: Properties, speeds: readonly string[]): string {
    const index = Number(port) - 1;
    const at = (controller: number, number: number): string =>
      `PciRoot(0)/Pci(0x1D,${controller})/USB(${number},0)`;
    if (bus === 'xhci.0') return at(0, speeds.includes('super') ? index : xhciPorts + index);
    if (bus === 'ehci.0') return speeds.includes('high') ? at(7, index) : at(index >> 1, index & 1);
    return at(Number(/\d/.exec(String(bus))), index);
  },

  /** Where the processor waits for an interrupt, if it does, by the monitor's `info registers`. */
  haltedAt(registers: string): number | undefined {
    const address = /\b[ER]IP=(\w+) .*\bHLT=1\b/.exec(registers)?.[1];
    return address === undefined ? undefined : Number.parseInt(address, 16);
  },

  /** OVMF overwrites the Timeout variable with this. */
  bootTimeoutFlags: (seconds: number): string[] => ['-boot', `menu=on,splash-time=${seconds * 1000}`],

  /**
   * A boot order entry that OVMF cannot connect: a PCI function without a function 0, which no
   * enumeration finds. ConnectDevicesFromQemu() then fails, and BDS connects everything.
   */
  unconnectableBootEntry(bootindex: number): Part[] {
    return [
      {kind: 'blockdev', id: 'nowhere-medium', options: {driver: 'null-co', 'read-zeroes': true}},
      device('nowhere', 'virtio-blk-pci', {addr: '1c.7', drive: 'nowhere-medium', bootindex}),
    ];
  },

  /**
   * A boot order entry that connects nothing new and boots nothing: an empty drive on an ISA controller,
   * which OVMF does not look for. It takes the entry for the LPC bridge, which the consoles have connected.
   */
  idleBootEntry(bootindex: number): Part[] {
    return [device('idle', 'isa-ide', {}), device('idle-drive', 'ide-cd', {bus: 'idle.0', bootindex})];
  },
} as const;
