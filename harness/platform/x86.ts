// OVMF for X64 on QEMU's q35 board.
import {optionList} from '../qemu/parts.ts';
import {baseBoard, device, pciBoard, probeBackends} from './pci-board.ts';
import type {Platform} from './platform.ts';
import {processor} from './x86-stack.ts';
import {timer} from './x86-timer.ts';
import {trial} from './x86-trial.ts';
import {hasTripleFaulted, resetLogItems} from './x86-triple-fault.ts';

const [KiB, MiB, GiB] = [2 ** 10, 2 ** 20, 2 ** 30];

export const x86: Platform = {
  ...pciBoard,
  architecture: 'x86_64',
  efiArchitecture: 'X64',
  moduleFolder: 'X64',
  machineType: 'q35',
  qemuSystem: {
    // RHEL keeps its QEMU outside PATH.
    binaries: ['qemu-system-x86_64', '/usr/libexec/qemu-kvm'],
    packageName: 'qemu-system-x86',
    // The probe has not been tried under HVF.
    hypervisors: ['kvm'],
    hostProcessors: ['x86_64'],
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

  firmwareFamily: {
    name: 'OVMF',
    packages: 'Debian: apt install ovmf; Fedora, Arch: edk2-ovmf; openSUSE: qemu-ovmf-x86_64',
    builtImages: ['OVMF_CODE.fd', 'OVMF.fd'],
    builtVars: 'OVMF_VARS.fd',
    // The first module is for IA32 in some builds for X64.
    firstModules: ['X64', 'IA32'],
    modulesWithoutSwitch: [],
  },
  flash: {
    largest: 16 * MiB,
    storeSizes: [128 * KiB, 528 * KiB],
    // The halves of one build fill its flash, which is a whole number of megabytes.
    fitTogether: (code, vars) => (code.length + vars.length) % MiB === 0,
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
  guestFolder: '.',

  board(board) {
    const {flags, parts} = baseBoard(this.machineType, {smm: board.requiresSmm ? true : undefined}, board);
    return {
      flags: [
        ...flags,
        // An SMM build with a 64-bit PEI phase stops dead if S3 is offered, and no image says which it is.
        ...['-global', 'ICH9-LPC.disable_s3=1'],
        // Only SMM may then write the flash, which would lock out a build that has no SMM.
        ...(board.requiresSmm ? ['-global', 'driver=cfi.pflash01,property=secure,value=on'] : []),
        ...['-chardev', optionList('file', {id: 'debug', path: board.debugPath})],
      ],
      parts: [...parts, device('debugcon', 'isa-debugcon', {iobase: 0x402, chardev: 'debug'})],
    };
  },
  serialReader: toConsole => ({push: toConsole, reset() {}, isLogOnConsole: false}),

  // The ROM is a legacy video BIOS, which OVMF does not run and not every QEMU package has.
  display: {driver: 'VGA', properties: {romfile: ''}},
  cdDrives: {
    places: [0, 1, 2, 3, 4, 5].map(port => ({bus: `ide.${port}`})),
    parts: (id, place, medium) => [device(id, 'ide-cd', {...place, ...medium})],
    firmwarePath: ({bus}) => `PciRoot(0)/Pci(0x1F,2)/Sata(${String(bus).split('.')[1]},0xFFFF,0)`,
  },

  // QEMU's pci-testdev, which no driver binds to.
  probeIds: {VendorId: 0x1b36, DeviceId: 0x0005},
  probe: paths => [
    // In the first slot, so that its ROM runs before any other.
    device('probe', 'pci-testdev', {addr: '1.0', romfile: paths.rom}),
    ...probeBackends(paths),
    device('doorbell-uart', 'isa-serial', {index: 2, iobase: 0x3e8, irq: 5, chardev: 'doorbell'}),
  ],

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
  mapsPageZero: true,
  // OVMF's MEMFD.
  unpackedVolumes: {start: 8 * MiB, end: 32 * MiB},

  timer,
  processor,
  // CpuExceptionHandlerLib prints a heading, the registers, and last the image that holds the address.
  exceptionReport: {
    first: /!!!! (?:X64|IA32) Exception Type - /,
    quoted: /^(?:[RE]IP {2}- |ExceptionData - |!!!! )/,
    last: /!!!! (?:Find image based on IP|Can't find image information)/,
  },
  resetLogItems,
  hasTripleFaulted,
  async haltedAt(monitor) {
    const address = /\b[ER]IP=(\w+) .*\bHLT=1\b/.exec(await monitor('info registers'))?.[1];
    return address === undefined ? undefined : Number.parseInt(address, 16);
  },
};
