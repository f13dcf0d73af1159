// The public API. Every export is a promise to users; nothing else is public.
export type {FatImageOptions as FatDiskOptions} from '../images/disk-image.ts';
export type {FileContent, Files} from '../images/file-tree.ts';
export {intelHda, usbAudio} from './audio/devices.ts';
export {readWav, type Sound, type SoundExpectation} from './audio/sound.ts';
export {tone} from './audio/tone.ts';
export type {Duration} from './base/duration.ts';
export {comparePolicies} from './checks/policies/compare-policies.ts';
export {oracleTwin} from './checks/twin.ts';
export type {Device} from './devices/device.ts';
export {type Disk, diskImage, type FatDisk, fatDisk} from './devices/disk.ts';
export {e1000, usbNet, virtioNet} from './devices/nic.ts';
export {qemuDevice, usbHub, usbMouse, vga, virtioRng} from './devices/simple.ts';
export {cdrom, nvme, usbStorage, virtioBlk, virtioScsi} from './devices/storage.ts';
export {usbKeyboard} from './devices/usb-keyboard.ts';
export {type IscsiTarget, iscsiTarget} from './iscsi/target.ts';
export type {BootOptions, Policy, UsbController} from './machine/options.ts';
export {
  type Frame,
  type FrameDescription,
  type Network,
  type NetworkOptions,
  type NetworkRequest,
  network,
} from './net/network.ts';
export type {Datagram, GuestSocket} from './net/own-servers.ts';
export type {NvramDeclaration} from './nvram/declaration.ts';
export type {Nvram} from './nvram/nvram.ts';
export type {Twin} from './oracle/twin/twin.ts';
export {type Rig, type ScenarioOptions, scenario} from './runner/scenario.ts';
export * as efi from './uefi/efi.ts';
export type {Instance} from './uefi/instances.ts';
export {probeImage} from './uefi/probe/programs.ts';
export * as tokens from './uefi/protocols/tokens.ts';
export {openUndi} from './uefi/protocols/undi.ts';
export type {Status} from './uefi/status.ts';
export type {Uefi} from './uefi/uefi.ts';
export {chaosKey} from './usb/chaos-key.ts';
export type {UsbFault} from './usb/faults.ts';
export {type UsbFunction, usbFunction} from './usb/function/usb-function.ts';
export {type HidKeyboard, hidKeyboard} from './usb/hid-keyboard.ts';
export {
  type UsbAdapter,
  usbEcm,
  usbNcm,
  usbRndis,
} from './usb/network/usb-adapter.ts';
export type {CommandFault} from './usb/storage/command-faults.ts';
export {type UsbMassStorage, type UsbMassStorageOptions, usbMassStorage} from './usb/storage/mass-storage.ts';
export type {UsbTransfer} from './usb/transfer.ts';
export {type UsbDevice, type UsbDeviceOptions, usbDevice} from './usb/usb-device.ts';
export {boot} from './vm/boot.ts';
export type {Vm} from './vm/vm.ts';
