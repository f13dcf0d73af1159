// ArmVirtQemu, which distributions call AAVMF, on QEMU's virt board.
import {blankVariableVolume} from '../../images/blank-variable-volume.ts';
import type {Part} from '../qemu/parts.ts';
import {haltedAt, isInExceptionLoop, processor} from './aarch64-stack.ts';
import {timer} from './aarch64-timer.ts';
import {trial} from './aarch64-trial.ts';
import {baseBoard, device, pciBoard, pciPath, probeBackends} from './pci-board.ts';
import type {Platform} from './platform.ts';
import {SharedUart} from './shared-uart.ts';

const [KiB, MiB, GiB] = [2 ** 10, 2 ** 20, 2 ** 30];
const [chipSize, flashBlock] = [64 * MiB, 256 * KiB];
const ramStart = GiB;
/**
 * One that has RNDR, without the features that are slow to emulate. From 2024 on edk2's network drivers wait for a
 * random number generator, and after connecting a virtio-rng ArmVirtQemu does not start them, as OVMF does.
 */
const emulatedProcessor = 'max,pauth=off,sve=off';

/**
 * A checkpoint brings the content of both flash chips with it. Yet QEMU reads all of each file before, and writes all
 * of the variables' file after, which would double the cost of a short scenario. So reads go to a node that does
 * nothing, and the write is cut into pieces, of which those with only zeros cost little.
 */
function quickToRestore(part: Part): Part {
  if (part.kind !== 'blockdev') return part;
  const {options} = part;
  const nothing = {driver: 'null-co', size: chipSize, 'read-only': options['read-only']};
  if (options['read-only']) return {...part, optionsForRestoring: nothing};
  const sparse = {...options, 'detect-zeroes': 'unmap', discard: 'unmap'};
  const children = [nothing, {driver: 'blkdebug', 'max-transfer': MiB, image: sparse}];
  return {
    ...part,
    optionsForRestoring: {driver: 'quorum', 'read-pattern': 'fifo', 'vote-threshold': 2, children},
  };
}

export const aarch64: Platform = {
  ...pciBoard,
  architecture: 'aarch64',
  efiArchitecture: 'AArch64',
  moduleFolder: 'AARCH64',
  machineType: 'virt',
  qemuSystem: {
    binaries: ['qemu-system-aarch64'],
    packageName: 'qemu-system-arm',
    hypervisors: ['kvm', 'hvf'],
    hostProcessors: ['aarch64', 'arm64'],
    trial,
  },
  argumentRules: {
    doubts: [
      [
        /^-(machine|M) (.*,)?secure=(on|yes|true)\b/,
        'this starts the processor at EL3, where ArmVirtQemu does not run; remove it',
      ],
    ],
    slotTakers: [],
  },

  firmwareFamily: {
    name: 'AAVMF',
    packages: 'Debian: apt install qemu-efi-aarch64; Fedora, Arch: edk2-aarch64; openSUSE: qemu-uefi-aarch64',
    builtImages: ['QEMU_EFI.fd'],
    builtVars: 'QEMU_VARS.fd',
    firstModules: ['AArch64'],
    modulesWithoutSwitch: [
      'PiSmmCore',
      'TcgDxe',
      'PvScsiDxe',
      'MptScsiDxe',
      'LsiScsiDxe',
      'SdMmcPciHcDxe',
      'SdDxe',
      'EmmcDxe',
    ],
  },
  flash: {
    largest: chipSize,
    chipSize,
    // ArmVirtPkg/VarStore.fdf.inc: a block each for the variables, the log of fault-tolerant writes and their spare.
    storeSizes: [3 * flashBlock],
    fitTogether: (_code, vars) => vars.length === 3 * flashBlock,
    blankVars: () => blankVariableVolume(flashBlock),
  },
  usualFirmware: [
    ['AAVMF/AAVMF_CODE.no-secboot.fd', 'AAVMF/AAVMF_VARS.fd'],
    ['AAVMF/AAVMF_CODE.fd', 'AAVMF/AAVMF_VARS.fd'],
    ['edk2/aarch64/QEMU_EFI-silent-pflash.raw', 'edk2/aarch64/vars-template-pflash.raw'],
    ['edk2/aarch64/QEMU_CODE.fd', 'edk2/aarch64/QEMU_VARS.fd'],
    ['qemu/aavmf-aarch64-code.bin', 'qemu/aavmf-aarch64-vars.bin'],
    ['qemu/edk2-aarch64-code.fd', 'qemu/edk2-arm-vars.fd'],
  ],
  ipxe: {
    // Debian from 13 on, Fedora, and Arch, in that order.
    usualPaths: {
      'ipxe.efi': [
        '/usr/lib/ipxe/ipxe-arm64.efi',
        '/usr/share/ipxe/arm64-efi/ipxe.efi',
        '/usr/share/ipxe/arm64/ipxe.efi',
      ],
      'snponly.efi': ['/usr/share/ipxe/arm64-efi/snponly.efi'],
    },
    buildFolder: 'bin-arm64-efi',
  },
  defaultLoader: 'EFI/BOOT/BOOTAA64.EFI',
  guestFolder: 'aarch64',

  board(board) {
    const isEmulated = board.accelerator === 'tcg';
    // A hypervisor offers only the host's own processor and interrupt controller.
    const {flags, parts} = baseBoard(this.machineType, {'gic-version': isEmulated ? 2 : 'max'}, board);
    return {
      // Without a time-out from QEMU, the firmware waits some seconds for a key in each boot. OVMF does not.
      flags: [...flags, '-cpu', isEmulated ? emulatedProcessor : 'host', ...this.bootTimeoutFlags(0)],
      // For idleBootEntry(). It is always there, so that one checkpoint serves every policy.
      parts: [...parts.map(quickToRestore), device('idle', 'megasas', {addr: '1e.0'})],
    };
  },
  serialReader: (toConsole, toDebugLog) => new SharedUart(toConsole, toDebugLog),

  // ArmVirtQemu has no driver for VGA, nor for SATA.
  display: {driver: 'virtio-gpu-pci', properties: {}},
  cdDrives: {
    places: [0, 1, 2, 3, 4, 5].map(index => ({addr: `1f.${index}`})),
    parts: (id, place, medium) => [
      device(`${id}-controller`, 'virtio-scsi-pci', {...place, multifunction: true}),
      device(id, 'scsi-cd', {bus: `${id}-controller.0`, ...medium}),
    ],
    firmwarePath: place => `${pciPath(place)}/Scsi(0x0,0x0)`,
  },

  // QEMU's pci-serial.
  probeIds: {VendorId: 0x1b36, DeviceId: 0x0002},
  probe: paths => [
    ...probeBackends(paths),
    // The doorbell carries the ROM. It does not call itself a 16550, so that no driver takes it for a console.
    device('probe', 'pci-serial', {addr: '1.0', romfile: paths.rom, chardev: 'doorbell', prog_if: 0}),
  ],

  // An empty drive on a RAID controller. The firmware takes the entry for the controller, for which it has no driver.
  idleBootEntry: bootindex => [device('idle-drive', 'scsi-cd', {bus: 'idle.0', bootindex})],

  leastMemoryMiB: 128,
  ramRanges: size => [{start: ramStart, end: ramStart + size}],
  flashRange: {start: 0, end: chipSize},
  mapsPageZero: false,

  timer,
  processor,
  // A RELEASE build prints only the first line, which both builds repeat on the console. A DEBUG build ends with an ASSERT.
  exceptionReport: {
    mayBeOneLine: true,
    first: /\n{0,2}(?:Synchronous|IRQ|FIQ|SError) Exception at 0x/,
    quoted: /^(?: ESR : |(?:Data|Instruction) abort)/,
    last: /^ASSERT .*ExceptionHandler/,
  },
  // No fault resets this processor.
  resetLogItems: [],
  hasTripleFaulted: async () => false,
  isInExceptionLoop,
  haltedAt,
};
