/* What the programs for tests do differently on each processor. */

/* Where a DEBUG build of the firmware has its log. */
static inline void log_character(char character) {
#ifdef __aarch64__
  *(volatile char *)0x09000000 = character;
#else
  __asm__ volatile("outb %0, %1" : : "a"(character), "d"((short)0x402));
#endif
}

#ifdef __aarch64__
/* WFI ends at an interrupt that is masked too, so the timer is turned off. */
#define HALT_FOR_GOOD "msr daifset, #2; msr cntv_ctl_el0, xzr; wfi"
#else
#define HALT_FOR_GOOD "cli; hlt"
#endif
