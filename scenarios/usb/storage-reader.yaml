name: a card reader that is slow to start and stalls now and then is usable
tags: [usb]
devices:
  - type: usb-mass-storage
    id: reader
    disks:
      - null
      - { label: CARD, readOnly: true, files: { hello.txt: read in spite of it all } }
    faults:
      - { when: { command: TEST UNIT READY, lun: 1 }, action: sense, sense: becoming-ready, times: 3 }
      - { when: { command: READ(10) }, action: stall-data, nth: 2 }
      - { when: { name: CSW }, action: stall, nth: 3 }
steps:
  - { expectTransfer: { name: CSW, outcome: stall }, device: reader }
  - { expectTransfer: { name: READ(10) data, outcome: stall }, device: reader }
  - expectVolume: CARD
  - { shell: 'type fs0:\hello.txt', expect: read in spite of it all }
  - { shell: 'vol fs0:', expect: { regex: 'CARD \(ro?\)' } }
