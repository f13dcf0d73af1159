// The modules of edk2 that scenarios need for each layer of its network stack, on a virtio NIC. The shell has
// ifconfig and ping in just those builds that have Ip4Dxe.
export const snpModules = ['VirtioNetDxe'] as const;
export const mnpModules = [...snpModules, 'MnpDxe'] as const;
export const ip4Modules = [...mnpModules, 'ArpDxe', 'Ip4Dxe'] as const;
export const pxeModules = [...ip4Modules, 'UefiPxeBcDxe'] as const;
export const httpBootModules = [...ip4Modules, 'HttpBootDxe'] as const;
export const ip6Modules = [...mnpModules, 'Ip6Dxe'] as const;
export const pxe6Modules = [...ip6Modules, 'Dhcp6Dxe', 'Mtftp6Dxe', 'UefiPxeBcDxe'] as const;
export const httpBoot6Modules = [...ip6Modules, 'Dhcp6Dxe', 'HttpBootDxe'] as const;

/** What edk2 makes of the first NIC's MAC address (RFC 4291, appendix A). */
export const linkLocal = 'fe80::5054:ff:fe12:3456';
