name: the guest sees its cable pulled and put back
tags: [network]
needs: [VirtioNetDxe, Ip4Dxe]
devices:
  - { type: virtio-net }
steps:
  - link: down
  - { shell: ifconfig -l eth0, expect: Media disconnected }
  - link: up
  - { shell: ifconfig -l eth0, expect: Media present }
