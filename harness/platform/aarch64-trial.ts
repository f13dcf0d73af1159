// The least guest that shows whether an accelerator can run AArch64 firmware.
import type {Trial} from '../qemu/accelerator.ts';

// PSCI 1.1, 5.10: SYSTEM_OFF, which the virt board takes by HVC.
const instructions = [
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
    flags: ['-machine', 'virt,gic-version=max', '-cpu', 'max', '-m', '16'],
    exitCode: 0,
  };
}
