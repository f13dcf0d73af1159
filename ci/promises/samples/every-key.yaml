# Each key of a document, each device type and each step. It is loaded, but never run: no machine could pass it.
name: every key
tags: [sample, yaml]
skip: only a sample of the format
knownIssue: {ref: a bug report, match: {regex: 'time.?out', flags: i}}
timeout: 90s
boot: shell
policy: [connect-all, fast-boot]
usbController: [xhci, ehci]
memory: 512M
qemuArgs: [-smp, '2']
oracle: false
drivers: [script.ts, {from: script.ts}]
network:
  bootFile: boot.efi
  ipxeBootFile: boot.ipxe
  httpBootFile: boot.efi
  files:
    boot.efi: {rig: ipxe}
    boot.ipxe: "#!ipxe\necho hi\n"
    script.ts: {from: script.ts}
  hosts: {boot.example: 192.0.2.1}
  proxyDhcp: true
  remoteHost: 198.51.100.7
  seed: 7
  silent: false
  faults:
    - {when: {direction: to-guest}, skip: 1, times: 2, probability: 0.5, drop: true}
    - {delay: 10ms}
    - {duplicate: true}
    - {reorder: true}
    - {change: {23: 0xff}}
  dhcp: {times: 1, type: offer, address: 192.0.2.77, nextServer: 192.0.2.1, bootFile: other.efi}
  dns: {times: 1, address: 192.0.2.1}
  tftp: [{times: 1, drop: true}, {times: 1, error: 1, message: gone}]
  http: {times: 1, status: 503}
nvram:
  boot:
    - description: the stick
      device: stick
      file: EFI/BOOT/BOOTX64.EFI
      form: hard-drive
      number: 0x2000
      active: true
      inOrder: true
      hidden: false
      next: true
      optionalData: {utf16: quiet}
    - {device: nic, uri: 'http://boot.example/boot.efi'}
    - {devicePath: 'PciRoot(0x0)/Pci(0x2,0x0)'}
  drivers:
    - {file: driver.efi, forceReconnect: true}
  timeout: 3
  variables:
    - {name: Sample, vendorGuid: 01234567-89ab-cdef-0123-456789abcdef, attributes: 7, data: {hex: 01 02}, atPowerOn: true}
devices:
  - {type: usb-kbd, id: keyboard}
  - {type: usb-hub, devices: [{type: usb-mouse}]}
  - type: usb-storage
    id: stick
    files: {a.txt: text, b.txt: {from: script.ts}}
    label: STICK
    size: 32M
    partition: gpt
    fat: 16
    sectorSize: 512
    clusterSize: 2048
    bootIndex: 0
    readOnly: true
    removable: true
  - type: usb-mass-storage
    transport: bulk-only
    commandSet: scsi
    disks: [null, {label: CARD, readOnly: true}]
    faults:
      - {command: TEST UNIT READY, lun: 1, action: sense, sense: becoming-ready, times: 3}
      - {command: READ(10), action: stall-data, nth: 2, until: reset}
  - {type: usb-net}
  - {type: usb-rndis}
  - {type: usb-ecm, packetFilter: [directed]}
  - {type: usb-ncm, framesPerBlock: 2}
  - type: usb-device
    id: own
    speed: full
    vendorId: 0x1d50
    productId: 0x60c6
    deviceVersion: 0x100
    usbVersion: 0x200
    class: 0
    subclass: 0
    protocol: 0
    maxPacketSize0: 64
    manufacturer: Sample
    product: Widget
    serialNumber: '1'
    strings: {9: nine}
    otherDescriptors: [{type: 0x22, index: 0, interface: 0, raw: 05 01}]
    configurations:
      - value: 1
        name: only
        selfPowered: true
        remoteWakeup: true
        maxPower: 100
        interfaces:
          - number: 0
            alternate: 0
            class: 0xff
            subclass: 0
            protocol: 0
            name: data
            before: 03 24 00
            extra: 03 24 01
            endpoints: [{address: 0x81, type: interrupt, maxPacketSize: 8, interval: 10}]
    faults: [{when: {endpoint: 0x81}, action: stall, nth: 2, times: always}]
  - {type: usb-device, interfaces: [{class: 0xff}]}
  - type: usb-device
    descriptors: 12 01 00 02 00 00 00 40 50 1d c6 60 00 01 00 00 00 01 09 02 12 00 01 01 00 80 32 09 04 00 00 00 ff 00 00 00
  - {type: hid-keyboard, id: hid}
  - {type: chaoskey}
  - {type: virtio-blk}
  - {type: virtio-scsi}
  - {type: nvme}
  - {type: cdrom, image: script.ts}
  - {type: virtio-net, id: nic, mac: '52:54:00:00:00:01', link: down}
  - {type: e1000}
  - {type: virtio-rng}
  - {type: intel-hda, id: speaker, model: ich9}
  - {type: usb-audio}
  - {type: vga}
  - {type: qemu, driver: pvpanic, properties: {ioport: 0x505}}
steps:
  - {shell: ver, expect: UEFI, without: error, status: EFI_SUCCESS, timeout: 5s}
  - {ipxe: ifstat, expect: net0, without: error, status: any}
  - ipxeScript: echo hi
  - ipxeStart: reboot
  - {expect: {regex: 'Shell>'}, without: ASSERT}
  - expectDebug: BdsDxe
  - send: "help\r"
  - keys: "ls\n"
  - press: ctrl+alt+del
  - plug: {type: usb-storage, id: later}
  - unplug: later
  - {fault: {action: delay, duration: 5ms}, device: own}
  - {queue: 01 02, endpoint: 0x81, device: own}
  - {expectTransfer: {endpoint: 0x81, outcome: ok, data: 01 02}, device: own}
  - {keyDown: numlock, device: hid}
  - {keyUp: numlock, device: hid}
  - {expectSilence: 100ms, floor: -60, device: speaker}
  - play: [{frequency: 660, duration: 120ms, level: -6, right: silent}]
    rate: 44100
    volume: 50
    device: speaker
  - expectSound: {start: 0, end: 110ms, duration: {min: 100ms}, gaps: 0, shortestGap: 5ms, left: {frequency: 660, level: -6}, right: silent}
    quiet: 200ms
    first: 1s
    device: speaker
  - expectVolume: STICK
  - expectRequest: {protocol: tftp, path: boot.efi}
  - expectFrame: {arp: {operation: request}}
  - link: up
  - expectScreen: Boot Manager
  - expectHighlighted: Continue
  - {highlight: Reset, via: serial}
  - choose: Continue
  - menuKey: esc
  - screenshot: menu
  - expectPicture: menu.png
    region: {x: 0, y: 0, width: 64, height: 64}
    mask: [{x: 0, y: 0, width: 8, height: 8}]
    threshold: 0.1
    maxDiffPixels: 4
  - reset
  - powerOff
  - expectShutdown
---
name: a second document
nvram: {bootOrder: [1, 2], bootNext: 2}
steps:
  - expect: Shell>
