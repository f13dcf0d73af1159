// What both boards have in common: memory, two flash chips, a console, and PCI with the same USB controllers.
import {optionList, type Part, type Properties} from '../qemu/parts.ts';
import type {Board, Platform, ProbePaths, UsbPort} from './platform.ts';

export const device = (id: string, driver: string, properties: Properties): Part => ({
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

/** The board's flags and parts. `properties` are those of `-machine` that only this board has. */
export function baseBoard(
  machineType: string,
  properties: Properties,
  {accelerator, memoryMiB, ram, codePath, varsPath}: Board,
): ReturnType<Platform['board']> {
  const machine = {pflash0: 'code', pflash1: 'vars', ...properties, 'memory-backend': ram && 'ram'};
  return {
    flags: [
      ...['-machine', optionList(machineType, machine)],
      ...['-accel', accelerator],
      // The slot is for the probe's mailbox. The spare addresses allow for a larger -m in qemuArgs.
      ...['-m', `${memoryMiB},slots=1,maxmem=${memoryMiB + 8192}M`],
      // The default NIC would put minutes of PXE time-outs before anything else.
      ...['-nodefaults', '-no-user-config', '-display', 'none'],
      // The one backend of QEMU 7.2 that writes to a plain file and still takes input.
      ...['-chardev', 'stdio,id=serial,signal=off', '-serial', 'chardev:serial'],
    ],
    parts: [
      ...(ram ? [memoryFile('ram', ram.path, memoryMiB * 2 ** 20, ram.isShared)] : []),
      flash('code', codePath, true),
      flash('vars', varsPath, false),
    ],
  };
}

/** The probe's mailbox, and the socket for the board's doorbell. */
export function probeBackends({mailbox, mailboxSize, doorbell}: ProbePaths): Part[] {
  return [
    // A DIMM is in no memory map that the firmware reads, so the firmware never uses it.
    memoryFile('mailbox-file', mailbox, mailboxSize, true),
    device('mailbox', 'pc-dimm', {memdev: 'mailbox-file'}),
    {kind: 'chardev', id: 'doorbell', socket: doorbell},
  ];
}

/** The UEFI device path of the PCI function at QEMU's `addr`. */
export const pciPath = ({addr}: Properties): string => `PciRoot(0)/Pci(0x${String(addr).replace('.', ',')})`;

export const pciBoard: Pick<
  Platform,
  'pciSlots' | 'firmwarePath' | 'usb' | 'usbFirmwarePath' | 'bootTimeoutFlags' | 'unconnectableBootEntry'
> = {
  pciSlots: {first: 0x02, last: 0x1b},
  firmwarePath: pciPath,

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
};
