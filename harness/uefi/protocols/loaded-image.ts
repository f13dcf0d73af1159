// UEFI 2.10, 9.1.
import {DEVICE_PATH, func, HANDLE, POINTER, protocol, UINT32, UINT64} from '../efi.ts';
import {MEMORY_TYPE} from '../services/memory-map.ts';

export const LoadedImage = protocol({
  name: 'LoadedImage',
  guid: '5b1b31a1-9562-11d2-8e3f-00a0c969723b',
  members: {
    revision: UINT32,
    parentHandle: HANDLE,
    systemTable: POINTER,
    deviceHandle: HANDLE,
    filePath: DEVICE_PATH,
    reserved: POINTER,
    loadOptionsSize: UINT32,
    loadOptions: POINTER,
    imageBase: POINTER,
    imageSize: UINT64,
    imageCodeType: MEMORY_TYPE,
    imageDataType: MEMORY_TYPE,
    unload: func({imageHandle: HANDLE}),
  },
});
