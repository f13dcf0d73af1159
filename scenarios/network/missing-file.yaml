name: a boot file that the server lacks is reported
tags: [network]
needs: [VirtioNetDxe, Ip4Dxe, UefiPxeBcDxe]
boot: power-on
network: { bootFile: absent.efi, files: { other.txt: only this is served } }
devices:
  - { type: virtio-net, bootIndex: 0 }
steps:
  - expectRequest: { protocol: dhcp, type: discover }
  - expectRequest: { protocol: tftp, path: absent.efi, outcome: not-found }
  - expectFrame: { direction: to-guest, tftp: { opcode: error, code: 1 } }
  - expect: PXE-E23
