// Hardware nodes (UEFI 2.10, 10.3.2).

import {hex} from './fields.ts';
import {type Form, formsOf, nodeType, vendorForm} from './form.ts';

const form = formsOf(nodeType.hardware);

export const hardwareForms: Form[] = [
  form('Pci', 1, {Function: hex(1), Device: hex(1)}, {args: ['Device', 'Function']}),
  form('PcCard', 2, {Function: hex(1)}),
  form('MemoryMapped', 3, {MemoryType: hex(4), StartingAddress: hex(8), EndingAddress: hex(8)}),
  vendorForm('VenHw', nodeType.hardware, 4),
  form('Ctrl', 5, {Controller: hex(4)}),
  form('BMC', 6, {Type: hex(1), Address: hex(8)}),
];
