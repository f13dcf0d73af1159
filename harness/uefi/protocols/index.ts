// The protocols that a scenario can ask for by name.

export {Arp} from './arp.ts';
export {BlockIo} from './block-io.ts';
export {ComponentName2} from './component-name2.ts';
export {DevicePathFromText, DevicePathToText} from './device-path-text.ts';
export {DriverBinding} from './driver-binding.ts';
export {Ip4} from './ip4.ts';
export {Ip4Config2} from './ip4-config2.ts';
export {LoadFile} from './load-file.ts';
export {LoadFile2} from './load-file2.ts';
export {LoadedImage} from './loaded-image.ts';
export {ManagedNetwork} from './managed-network.ts';
export {NetworkInterfaceIdentifier31} from './network-interface-identifier.ts';
export {PciIo} from './pci-io.ts';
export {PxeBaseCode} from './pxe-base-code.ts';
export {Rng} from './rng.ts';
export {
  ArpServiceBinding,
  Ip4ServiceBinding,
  Ip6ServiceBinding,
  ManagedNetworkServiceBinding,
} from './service-binding.ts';
export {SimpleFileSystem} from './simple-file-system.ts';
export {SimpleNetwork} from './simple-network.ts';
export {SimpleTextInput} from './simple-text-input.ts';
export {SimpleTextInputEx} from './simple-text-input-ex.ts';
export {SimpleTextOutput} from './simple-text-output.ts';
export {UsbFunctionIo} from './usb-function-io.ts';
export {UsbIo} from './usb-io.ts';
export {Usb2Hc} from './usb2-hc.ts';
