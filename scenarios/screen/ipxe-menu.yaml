name: an iPXE menu from the network boots the chosen item
tags: [screen, ipxe]
needs: [VirtioNetDxe, Ip4Dxe, UefiPxeBcDxe]
boot: power-on
network:
  bootFile: ipxe.efi
  ipxeBootFile: menu.ipxe
  files:
    ipxe.efi: {rig: ipxe}
    menu.ipxe: |
      #!ipxe
      menu Lab boot
      item install Install
      item rescue Rescue system
      choose system && imgfetch ${system}.img
      shell
    rescue.img: rescue
devices:
  - {type: virtio-net, bootIndex: 0}
steps:
  - expectScreen: Lab boot
  - expectHighlighted: Install
  - choose: Rescue system
  - expectRequest: {protocol: tftp, path: {regex: rescue\.img$}}
