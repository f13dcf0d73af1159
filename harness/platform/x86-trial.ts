// The least guest that shows whether an accelerator can run x86 firmware.
import type {Trial} from '../qemu/accelerator.ts';

/** Real-mode code that leaves 0x15 in AL only if the processor has entered SMM and come back. */
const throughSmm = [
  // The handler goes to the default SMBASE + 0x8000. It is: mov byte [0x500], 0x15; rsm
  'b80038 8ec0', // mov ax, 0x3800; mov es, ax
  '2666c7060000 c6060005 2666c7060400 150faa00', // mov dword es:[0], …; mov dword es:[4], …
  'baf80c 66b840f80080 66ef b2fc 66b801060000 66ef', // The LPC bridge's PMBASE = 0x600
  'b2f8 66b844f80080 66ef b2fc b080 ee', // Its ACPI_CNTL = ACPI_EN
  'ba3006 66b821000000 66ef', // SMI_EN = APMC_EN | GBL_SMI_EN
  'e6b2', // out APM_CNT, al, which raises the SMI
  '31c9 a00005 84c0 e1f9', // xor cx, cx; again: mov al, [0x500]; test al, al; loopz again
];

export function trial(withSmm: boolean): Trial {
  const rom = Buffer.alloc(0x10000);
  const code = [
    // A paravirtual KVM interprets all code that is not a kernel of its own, and lacks the x87 instructions,
    // with which OVMF's SEC phase begins.
    '9bdbe3', // finit
    // A kernel may be built without KVM's SMM, or offer it and fail at the first SMI, as nested ones have.
    ...(withSmm ? throughSmm : ['b015']), // mov al, 0x15
    'e6f4 f4', // out 0xf4, al; hlt
  ];
  rom.write(code.join('').replaceAll(' ', ''), 'hex');
  rom.write('e90d00', 0xfff0, 'hex'); // At the reset vector: jmp 0
  return {
    standsFor: withSmm ? 'firmware that uses SMM' : 'firmware',
    rom,
    flags: ['-machine', withSmm ? 'q35,smm=on' : 'q35', '-m', '16', '-device', 'isa-debug-exit,iobase=0xf4'],
    // What isa-debug-exit makes of the byte in AL.
    exitCode: 0x15 * 2 + 1,
  };
}
