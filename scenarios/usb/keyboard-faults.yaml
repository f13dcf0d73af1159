name: the keyboard driver clears a stalled endpoint, and keys come again
tags: [usb, keyboard]
usbController: uhci
boot: probe
devices:
  - { type: hid-keyboard, id: keyboard }
steps:
  - { fault: { when: { endpoint: 0x81 }, action: stall }, device: keyboard }
  - press: capslock
  - { expectTransfer: { endpoint: 0x81, outcome: stall }, device: keyboard }
  - { expectTransfer: { name: CLEAR_FEATURE, index: 0x81 }, device: keyboard }
  - { expectTransfer: { name: SET_REPORT, data: "02" }, device: keyboard }
  - { keyDown: numlock, device: keyboard }
  - { expectTransfer: { name: SET_REPORT, data: "03" }, device: keyboard }
  - { keyUp: numlock, device: keyboard }
  - { expectTransfer: { endpoint: 0x81, data: "00 00 00 00 00 00 00 00" }, device: keyboard }
---
name: a keyboard that stalls every class request still types
tags: [usb, keyboard]
devices:
  - type: usb-device
    id: keyboard
    descriptors: { from: keyboard-descriptors.txt }
steps:
  - { expectTransfer: { requestType: 0x21, request: 0x0b, outcome: stall }, device: keyboard }
  - { queue: "02 00 14 00 00 00 00 00  00 00 00 00 00 00 00 00", endpoint: 0x81, device: keyboard }
  - { queue: "00 00 1d 00 00 00 00 00  00 00 00 00 00 00 00 00", endpoint: 0x81, device: keyboard }
  - expect: Qz
