// OVMF for X64 on QEMU's q35 board.
import {u32} from '../../images/struct.ts';
import {optionList, type Part, type Properties} from '../qemu/parts.ts';
import type {GuestAccess, Platform, UsbPort} from './platform.ts';
import {processor} from './x86-stack.ts';
import {trial} from './x86-trial.ts';
import {hasTripleFaulted, resetLogItems} from './x86-triple-fault.ts';

const [MiB, GiB] = [2 ** 20, 2 ** 30];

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

// SDM vol. 3, 11.5.1: the local APIC's timer. The probe's tick() raises this vector.
const [LVT_TIMER, INITIAL_COUNT] = [0xfee0_0320, 0xfee0_0380];
const [MASKED, TIMER_VECTOR] = [1 << 16, 32];

const readApic = async (guest: GuestAccess, register: number): Promise<number> =>
  u32.read(await guest.read(register, u32.size), 0);

function writeApic(guest: GuestAccess, register: number, value: number): Promise<void> {
  const bytes = Buffer.alloc(u32.size);
  u32.write(bytes, 0, value);
  return guest.write(register, bytes);
}

export const x86: Platform = {
  architecture: 'x86_64',
  efiArchitecture: 'X64',
  machineType: 'q35',
  qemuSystem: {
    // RHEL keeps its QEMU outside PATH.
    binaries: ['qemu-system-x86_64', '/usr/libexec/qemu-kvm'],
    packageName: 'qemu-system-x86',
    trial,
  },
  argumentRules: {
    doubts: [
      [
        /^-global (isa-debugcon\.iobase=|.*isa-debugcon.*value=)0x402\b/,
        "a second debug console on this port takes the firmware's log, so efirig would miss an ASSERT; remove it and -debugcon, since that log is kept as debug.log",
      ],
    ],
    slotTakers: [
      [/^-(machine|M) (.*,type=|type=)?pc(-i440fx-[\w.-]+)?(,|$)/, "efirig's board is a q35; remove this"],
      [/^-vga (?!none)/, "this takes the PCI slot of efirig's probe; use the device vga instead"],
    ],
  },

  usualFirmware: [
    ['OVMF/OVMF_CODE_4M.fd', 'OVMF/OVMF_VARS_4M.fd'],
    ['OVMF/OVMF_CODE.fd', 'OVMF/OVMF_VARS.fd'],
    ['edk2/ovmf/OVMF_CODE_4M.qcow2', 'edk2/ovmf/OVMF_VARS_4M.qcow2'],
    ['edk2/ovmf/OVMF_CODE.fd', 'edk2/ovmf/OVMF_VARS.fd'],
    ['edk2/x64/OVMF_CODE.4m.fd', 'edk2/x64/OVMF_VARS.4m.fd'],
    ['edk2/x64/OVMF_CODE.fd', 'edk2/x64/OVMF_VARS.fd'],
    ['qemu/ovmf-x86_64-4m-code.bin', 'qemu/ovmf-x86_64-4m-vars.bin'],
    ['qemu/edk2-x86_64-code.fd', 'qemu/edk2-i386-vars.fd'],
  ],
  ipxe: {
    // Debian 12, later Debian and Ubuntu, Fedora and openSUSE, and Arch, in that order.
    usualPaths: {
      'ipxe.efi': [
        '/usr/lib/ipxe/ipxe.efi',
        '/usr/lib/ipxe/ipxe-amd64.efi',
        '/usr/share/ipxe/ipxe-x86_64.efi',
        '/usr/share/ipxe/x86_64/ipxe.efi',
      ],
      'snponly.efi': ['/usr/lib/ipxe/snponly.efi', '/usr/share/ipxe/ipxe-snponly-x86_64.efi'],
    },
    buildFolder: 'bin-x86_64-efi',
  },
  defaultLoader: 'EFI/BOOT/BOOTX64.EFI',
  probePrograms: {driver: 'probe-driver.efi', application: 'probe.efi', tracker: 'tracker.efi'},

  board(board) {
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
        ...(board.ram ? [memoryFile('ram', board.ram.path, board.memoryMiB * MiB, board.ram.isShared)] : []),
        flash('code', board.codePath, true),
        flash('vars', board.varsPath, false),
        device('debugcon', 'isa-debugcon', {iobase: 0x402, chardev: 'debug'}),
      ],
    };
  },

  pciSlots: {first: 0x02, last: 0x1b},
  sataBuses: [0, 1, 2, 3, 4, 5].map(port => `ide.${port}`),
  // QEMU's pci-testdev, which no driver binds to.
  probeIds: {VendorId: 0x1b36, DeviceId: 0x0005},

  probe({rom, mailbox, mailboxSize, doorbell}) {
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

  usb(controller) {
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

  firmwarePath({addr, bus}) {
    if (addr !== undefined) return `PciRoot(0)/Pci(0x${String(addr).replace('.', ',')})`;
    return `PciRoot(0)/Pci(0x1F,2)/Sata(${String(bus).split('.')[1]},0xFFFF,0)`;
  },

  usbFirmwarePath({bus, port}, speeds) {
    const index = Number(port) - 1;
    const at = (controller: number, number: number): string =>
      `PciRoot(0)/Pci(0x1D,${controller})/USB(${number},0)`;
    if (bus === 'xhci.0') return at(0, speeds.includes('super') ? index : xhciPorts + index);
    if (bus === 'ehci.0') return speeds.includes('high') ? at(7, index) : at(index >> 1, index & 1);
    return at(Number(/\d/.exec(String(bus))), index);
  },

  bootTimeoutFlags: seconds => ['-boot', `menu=on,splash-time=${seconds * 1000}`],

  // A PCI function without a function 0, which no enumeration finds. ConnectDevicesFromQemu() then fails.
  unconnectableBootEntry(bootindex) {
    return [
      {kind: 'blockdev', id: 'nowhere-medium', options: {driver: 'null-co', 'read-zeroes': true}},
      device('nowhere', 'virtio-blk-pci', {addr: '1c.7', drive: 'nowhere-medium', bootindex}),
    ];
  },

  // An empty drive on an ISA controller, which OVMF does not look for. It takes the entry for the LPC bridge, which
  // the consoles have connected.
  idleBootEntry(bootindex) {
    return [device('idle', 'isa-ide', {}), device('idle-drive', 'ide-cd', {bus: 'idle.0', bootindex})];
  },

  ramRanges(size) {
    // From 2.75 GB on, q35 puts all but 2 GB above the PCI hole.
    const low = size < 2.75 * GiB ? size : 2 * GiB;
    return [{start: 0, end: low}, ...(size > low ? [{start: 4 * GiB, end: 4 * GiB + size - low}] : [])];
  },
  flashRange: {start: 4 * GiB - 4 * MiB, end: 4 * GiB},
  // OVMF's MEMFD.
  unpackedVolumes: {start: 8 * MiB, end: 32 * MiB},

  timer: {
    isInUse: async guest => ((await readApic(guest, LVT_TIMER)) & 0xff) === TIMER_VECTOR,
    notInUse: "this firmware's timer is not the local APIC's; that needs an OVMF from 2022 or later",
    async setMasked(guest, isMasked) {
      const entry = await readApic(guest, LVT_TIMER);
      await writeApic(guest, LVT_TIMER, isMasked ? entry | MASKED : entry & ~MASKED);
    },
    async keepingRate(guest, change) {
      const count = await readApic(guest, INITIAL_COUNT);
      await change();
      await writeApic(guest, INITIAL_COUNT, count);
    },
  },

  processor,
  // CpuExceptionHandlerLib prints a heading, the registers, and last the image that holds the address.
  exceptionReport: {
    first: /!!!! (?:X64|IA32) Exception Type - /,
    quoted: /^(?:[RE]IP {2}- |ExceptionData - |!!!! )/,
    last: /!!!! (?:Find image based on IP|Can't find image information)/,
  },
  resetLogItems,
  faultingAddressIn(report) {
    const address = /#PF[\s\S]*\bCR2 +- (\w+)/.exec(report)?.[1];
    return address === undefined ? undefined : Number.parseInt(address, 16);
  },
  hasTripleFaulted,
  haltedAt(registers) {
    const address = /\b[ER]IP=(\w+) .*\bHLT=1\b/.exec(registers)?.[1];
    return address === undefined ? undefined : Number.parseInt(address, 16);
  },
};
