// UEFI 2.10, 13.2.
import {protocol} from '../efi.ts';
import {loadFile} from './load-file.ts';

export const LoadFile2 = protocol({
  name: 'LoadFile2',
  guid: '4006c0c1-fcb3-403e-996d-4a6c8724e06d',
  members: {loadFile},
});
