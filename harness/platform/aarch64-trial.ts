// The least guest that shows whether an accelerator can run AArch64 firmware.
import type {Trial} from '../qemu/accelerator.ts';

const instructions = [
  // QEMU also exits with 0 after a reset or a signal, so the guest first shows on the UART that it has run.
  0x52a1_2001, // mov w1, #0x09000000
  0x5280_0422, // mov w2, #'!'
  0xb900_0022, // str w2, [x1]
  // PSCI 1.1, 5.10: SYSTEM_OFF, which the virt board takes by HVC.
  0x52b0_8000, // mov w0, #0x84000000
  0x7280_0100, // movk w0, #8
  0xd400_0002, // hvc #0
  0x1400_0000, // b .
];

export function trial(): Trial {
  const rom = Buffer.alloc(4096);
  for (const [index, instruction] of instructions.entries()) rom.writeUInt32LE(instruction, index * 4);
  return {
    standsFor: 'firmware for AArch64',
    rom,
    // For a hypervisor, max is the host's processor.
    flags: ['-machine', 'virt,gic-version=max', '-cpu', 'max', '-m', '16', '-serial', 'stdio'],
    output: '!',
    exitCode: 0,
  };
}
