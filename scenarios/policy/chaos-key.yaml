# To see why the option needs its flag, take that away and give this file to "efirig policy".
name: the shell finds the RNG of a ChaosKey that force-reconnect has brought back
policy: fast-boot
devices:
  - type: virtio-blk
    id: disk
    bootIndex: 0
    files:
      chaos-key.efi: {rig: chaos-key}
  - type: chaoskey
nvram:
  drivers:
    - {device: disk, file: chaos-key.efi, forceReconnect: true}
steps:
  - {shell: dh -p Rng, expect: {regex: UsbIo, flags: i}}
