// As much of the UEFI Shell Specification 2.2, chapter 2, as starting an application takes.
import {
  array,
  DEVICE_PATH,
  func,
  interfaceOf,
  method,
  optional,
  owned,
  POINTER,
  pointer,
  protocol,
  STRING16,
  UINTN,
} from '../uefi/efi.ts';
import {guidOf} from '../uefi/services/protocol-guid.ts';

export const Shell = protocol({
  name: 'Shell',
  guid: guidOf('Shell'),
  members: {
    executeToGetDevicePathFromFilePath: array(POINTER, 9),
    getFilePathFromDevicePath: func({path: DEVICE_PATH}, owned(STRING16)),
    setMap: POINTER,
    getCurDir: func({fileSystemMapping: optional(STRING16)}, STRING16),
    setCurDir: func({fileSystem: optional(STRING16), dir: STRING16}),
  },
});

export const ShellParameters = protocol({
  name: 'ShellParameters',
  guid: guidOf('ShellParameters'),
  members: {argv: POINTER, argc: UINTN, stdIn: POINTER, stdOut: POINTER, stdErr: POINTER},
});

export const ShellDynamicCommand = protocol({
  name: 'ShellDynamicCommand',
  guid: guidOf('ShellDynamicCommand'),
  members: {
    commandName: STRING16,
    handler: method({
      systemTable: POINTER,
      parameters: pointer(ShellParameters.layout),
      shell: interfaceOf(() => Shell),
    }),
    getHelp: method({language: POINTER}, POINTER),
  },
});
