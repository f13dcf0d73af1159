name: the firmware sees intel-hda and usb-net
devices:
  - type: intel-hda
  - type: usb-net
steps:
  - { shell: pci, expect: "Vendor 8086 Device 2668" }
  # OVMF has no driver for the adapter, but its USB bus gives the RNDIS interface (02/02/FF) a handle.
  - {
      shell: dh -p UsbIo -v,
      expect: { regex: 'Class #\.+: 02\s+Interface Subclass #\.+: 02\s+Interface Protocol #\.+: FF' },
    }
