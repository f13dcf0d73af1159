name: commands give their output and status
steps:
  - { shell: ver, expect: { regex: 'UEFI v2\.\d+' } }
  - { shell: "cd nowhere:", status: EFI_NOT_FOUND }
---
name: a non-volatile variable outlives a reset, and a volatile one does not
steps:
  - shell: set kept yes
  - shell: set -v lost yes
  - reset
  - { shell: set, expect: kept = yes, without: lost = }
---
name: startup.nsh runs, and can turn the machine off
devices:
  - type: virtio-blk
    files:
      startup.nsh: |
        set ran yes
steps:
  - { shell: echo %ran%, expect: "yes" }
  - send: "reset -s\r"
  - expectShutdown
