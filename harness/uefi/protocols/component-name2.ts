// UEFI 2.10, 11.5.
import {HANDLE, method, optional, out, protocol, STRING8, STRING16} from '../efi.ts';

const language = optional(STRING8, 'en');

export const ComponentName2 = protocol({
  name: 'ComponentName2',
  guid: '6a7a5cff-e8d9-4f70-bada-75ab3025ce14',
  members: {
    getDriverName: method({language, driverName: out(STRING16)}),
    getControllerName: method({
      controllerHandle: HANDLE,
      childHandle: optional(HANDLE),
      language,
      controllerName: out(STRING16),
    }),
    supportedLanguages: STRING8,
  },
});
