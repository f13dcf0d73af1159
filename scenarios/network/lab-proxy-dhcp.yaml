name: PXE takes its boot file from a proxy DHCP server, over a bad cable
tags: [network]
needs: [VirtioNetDxe, Ip4Dxe, UefiPxeBcDxe]
boot: power-on
network:
  proxyDhcp: true
  bootFile: locked.efi
  tftp: { when: { path: locked.efi }, error: 2, message: No entry }
  faults:
    - { when: { direction: to-guest, dhcp: { type: offer } }, duplicate: true, delay: 20ms }
devices:
  - { type: virtio-net, bootIndex: 0 }
steps:
  - expectRequest: { protocol: dhcp, type: request, server: 192.0.2.1 }
  - expectRequest: { protocol: dhcp, type: request, server: 192.0.2.2 }
  - expectRequest: { protocol: tftp, path: locked.efi, server: 192.0.2.2, outcome: refused }
  - expect: PXE-E23
