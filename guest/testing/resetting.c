/* An application for tests, which ends in the way that ENDING names. */
typedef unsigned long long word;
typedef word (*function)(word, ...);
#define APART __attribute__((noipa))

/* UEFI 2.10, 4.3 to 4.5: positions in the system table and in the tables of services. */
enum { RuntimeServices = 11, BootServices = 12, Stall = 31, SetWatchdogTimer = 32, ResetSystem = 13 };
enum { TRIPLE_FAULT, STACK_OVERFLOW, WATCHDOG, RESET_SYSTEM, RESET_PORT, EXCEPTION };

static APART void triple_fault(void) {
  static const char empty_idt[10];
  __asm__ volatile("cli; lidt %0; int3" : : "m"(empty_idt));
}

static volatile int goes_on = 1;

static APART word recurse(word depth) {
  volatile word filling[64];
  for (int index = 0; index < 64; index++) filling[index] = depth;
  return goes_on ? recurse(depth + 1) + filling[0] : 0;
}

word efi_main(word image_handle, function **system_table) {
  const function *boot = system_table[BootServices];
  const word none = 0;
  /* Later than the echo of the command, so that only a scenario which waits for the guest sees it. */
  boot[Stall](400000);
  switch (ENDING) {
    case TRIPLE_FAULT: triple_fault(); break;
    case STACK_OVERFLOW: return recurse(0);
    case WATCHDOG: for (boot[SetWatchdogTimer](1, none, none, none); goes_on;) {} break;
    case RESET_SYSTEM: system_table[RuntimeServices][ResetSystem](none, none, none, none); break;
    case EXCEPTION: __builtin_trap();
    default: __asm__ volatile("outb %0, %1" : : "a"((char)6), "d"((short)0xcf9));
  }
  return image_handle;
}
