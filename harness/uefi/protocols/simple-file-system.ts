// UEFI 2.10, 13.4.
import {method, out, protocol, UINT64} from '../efi.ts';
import {FILE} from './file.ts';

export const SimpleFileSystem = protocol({
  name: 'SimpleFileSystem',
  guid: '964e5b22-6459-11d2-8e39-00a0c969723b',
  members: {revision: UINT64, openVolume: method({root: out(FILE)})},
});
