name: iPXE starts from a stick, keeps its settings for a script, and exits to the firmware
tags: [ipxe]
boot: power-on
devices:
  - type: usb-storage
    bootIndex: 0
    files:
      EFI/BOOT/BOOT*.EFI: { rig: ipxe }
steps:
  - { ipxe: "set name world && echo hello ${name}", expect: hello world, without: "${name}" }
  - ipxeScript: |
      isset ${name} && goto known ||
      echo a stranger
      :known
      echo welcome
    expect: welcome
    without: stranger
  - { ipxe: "imgfree absent", status: failure }
  - ipxeStart: exit
  - expect: "BdsDxe: "
---
name: a file name with no URI to count from is refused
tags: [ipxe]
boot: power-on
nullGuard: true
# iPXE compares the URI's scheme, which is NULL.
knownIssue: { ref: fixed by iPXE bb4b3b1c1, match: The firmware took a CPU exception }
devices:
  - type: usb-storage
    bootIndex: 0
    files:
      EFI/BOOT/BOOT*.EFI: { rig: ipxe }
steps:
  - { ipxe: "imgexec absent", status: failure }
