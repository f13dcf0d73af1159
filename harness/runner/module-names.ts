// The modules that a scenario can need, by the BASE_NAME in edk2's INF file. The list is closed, so that a misspelt
// name is refused and does not skip its scenario for ever.

/** Each with what OVMF's .dsc file needs in order to build it in, if it has a switch for that. */
export const buildSwitches = {
  Shell: 'BUILD_SHELL and without SECURE_BOOT_ENABLE',
  TftpDynamicCommand: 'BUILD_SHELL and NETWORK_ENABLE',
  HttpDynamicCommand: 'BUILD_SHELL and NETWORK_ENABLE',
  VariablePolicyDynamicCommand: 'BUILD_SHELL',
  LinuxInitrdDynamicShellCommand: 'BUILD_SHELL',

  VirtioNetDxe: 'NETWORK_ENABLE',
  MnpDxe: 'NETWORK_ENABLE',
  TcpDxe: 'NETWORK_ENABLE',
  SnpDxe: 'NETWORK_SNP_ENABLE',
  VlanConfigDxe: 'NETWORK_VLAN_ENABLE',
  ArpDxe: 'NETWORK_IP4_ENABLE',
  Ip4Dxe: 'NETWORK_IP4_ENABLE',
  Udp4Dxe: 'NETWORK_IP4_ENABLE',
  Dhcp4Dxe: 'NETWORK_IP4_ENABLE',
  Mtftp4Dxe: 'NETWORK_IP4_ENABLE',
  Ip6Dxe: 'NETWORK_IP6_ENABLE',
  Udp6Dxe: 'NETWORK_IP6_ENABLE',
  Dhcp6Dxe: 'NETWORK_IP6_ENABLE',
  Mtftp6Dxe: 'NETWORK_IP6_ENABLE',
  UefiPxeBcDxe: 'NETWORK_PXE_BOOT_ENABLE',
  DnsDxe: 'NETWORK_HTTP_ENABLE or NETWORK_HTTP_BOOT_ENABLE',
  HttpDxe: 'NETWORK_HTTP_ENABLE or NETWORK_HTTP_BOOT_ENABLE',
  HttpBootDxe: 'NETWORK_HTTP_BOOT_ENABLE',
  TlsDxe: 'NETWORK_TLS_ENABLE',
  TlsAuthConfigDxe: 'NETWORK_TLS_ENABLE',
  IScsiDxe: 'NETWORK_ISCSI_ENABLE',

  SecureBootConfigDxe: 'SECURE_BOOT_ENABLE',
  PiSmmCore: 'SMM_REQUIRE',
  Tcg2Dxe: 'TPM2_ENABLE',
  TcgDxe: 'TPM2_ENABLE and TPM1_ENABLE',

  PvScsiDxe: 'PVSCSI_ENABLE',
  MptScsiDxe: 'MPT_SCSI_ENABLE',
  LsiScsiDxe: 'LSI_SCSI_ENABLE',
  SdMmcPciHcDxe: 'SDCARD_ENABLE',
  SdDxe: 'SDCARD_ENABLE',
  EmmcDxe: 'SDCARD_ENABLE',

  // OVMF has these in every build, but a distribution or an older release may not.
  XhciDxe: undefined,
  EhciDxe: undefined,
  UhciDxe: undefined,
  UsbBusDxe: undefined,
  UsbKbDxe: undefined,
  UsbMassStorageDxe: undefined,
  NvmExpressDxe: undefined,
  AtaAtapiPassThruDxe: undefined,
  VirtioBlkDxe: undefined,
  VirtioScsiDxe: undefined,
  VirtioRngDxe: undefined,
  VirtioFsDxe: undefined,
  VirtioGpuDxe: undefined,
  VirtioSerialDxe: undefined,
  QemuVideoDxe: undefined,
  QemuRamfbDxe: undefined,
  RamDiskDxe: undefined,
  UdfDxe: undefined,
  RngDxe: undefined,

  // edk2 has these, and OVMF does not build them.
  UsbMouseDxe: undefined,
  UsbMouseAbsolutePointerDxe: undefined,
  NetworkCommon: undefined,
  UsbCdcEcm: undefined,
  UsbCdcNcm: undefined,
  UsbRndis: undefined,
} as const;

export type ModuleName = keyof typeof buildSwitches;

export const moduleNames = Object.keys(buildSwitches) as [ModuleName, ...ModuleName[]];
