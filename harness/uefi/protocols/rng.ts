// UEFI 2.10, 37.5.
import {array, inout, method, optional, outBuffer, pointer, protocol, UINTN} from '../efi.ts';
import {namedGuid} from './named-guid.ts';

const ALGORITHM = namedGuid({
  SP800_90_HASH_256: 'a7af67cb-603b-4d42-ba21-70bfb6293f96',
  SP800_90_HMAC_256: 'c5149b43-ae85-4f53-9982-b94335d3a9e7',
  SP800_90_CTR_256: '44f0de6e-4d8c-4045-a8c7-4dd168856b9e',
  X9_31_3DES: '63c4785a-ca34-4012-a3c8-0b6a324f5546',
  X9_31_AES: 'acd03321-777e-4d3d-b1c8-20cfd88820c9',
  RAW: 'e43176d7-b6e8-4827-b784-7ffdc4b68561',
  ARM_RNDR: '43d2fde3-9d4e-4d79-0296-a89bca780841',
});

export const Rng = protocol({
  name: 'Rng',
  guid: '3152bca5-eade-433d-862e-c01cdc291f44',
  members: {
    getInfo: method({
      rngAlgorithmListSize: inout(UINTN),
      rngAlgorithmList: outBuffer('rngAlgorithmListSize', (list, guest) =>
        array(ALGORITHM, Math.floor(list.length / ALGORITHM.size)).read(list, 0, guest),
      ),
    }),
    getRng: method({
      rngAlgorithm: optional(pointer(ALGORITHM)),
      rngValueLength: UINTN,
      rngValue: outBuffer('rngValueLength'),
    }),
  },
});
