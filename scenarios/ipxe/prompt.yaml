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
  - { ipxe: "imgexec absent", status: failure }
  - ipxeStart: exit
  - expect: "BdsDxe: "
