/*
 * All of the probe that is specific to AArch64 and to ArmVirtQemu: the doorbell, sleeping, callback thunks, the timer
 * tick, and the console's share of the one UART. harness/platform/aarch64.ts builds the board that this expects.
 */

#define READ_REGISTER(name)                           \
  ({                                                  \
    word value;                                       \
    __asm__ volatile("mrs %0, " #name : "=r"(value)); \
    value;                                            \
  })
#define WRITE_REGISTER(name, value) __asm__ volatile("msr " #name ", %0; isb" : : "r"((word)(value)) : "memory")

/* A 16550 on PCI, in slot 1. The board shows PCI's I/O ports in a window of memory. */
enum { UART_CONFIG = 1 << 16, UART_IDS = 0x00021b36, IO_WINDOW = 0x3eff0000, UART_INTERRUPT = 36 };
enum { UART_DATA = 0, UART_IER = 1, UART_LSR = 5 };
enum { LSR_DATA_READY = 0x01, LSR_THR_EMPTY = 0x20, IER_RECEIVE = 0x01 };

/* UEFI 2.10, 14.2: positions in EFI_PCI_ROOT_BRIDGE_IO_PROTOCOL, 2f707ebb-4a1a-11d4-9a38-0090273fc14d. */
static const word pci_root_bridge_io[2] = {0x11d44a1a2f707ebb, 0x4dc13f279000389a};
enum { PciRead = 7, PciWrite = 8, EfiPciWidthUint32 = 2 };
enum { PCI_IDS = 0x00, PCI_COMMAND = 0x04, PCI_BAR0 = 0x10, COMMAND_IO_SPACE = 1, BAR_FLAGS = 3 };

enum { DAIF_IRQ_MASKED = 0x80 };

static function *bridge;
static volatile uint8_t *uart;

static inline word uart_config(int access, word offset, uint32_t value) {
  bridge[access]((word)bridge, (word)EfiPciWidthUint32, UART_CONFIG + offset, (word)1, &value);
  return value;
}

/* Gives whether there is one. */
static inline int doorbell_open(void) {
  bridge = locate_protocol(pci_root_bridge_io);
  if (!bridge || uart_config(PciRead, PCI_IDS, 0) != UART_IDS) return 0;
  uart = (uint8_t *)(IO_WINDOW + (uart_config(PciRead, PCI_BAR0, 0) & ~BAR_FLAGS));
  return 1;
}

/* The firmware turns off the ports of a PCI device that no driver has started, at any time. */
static inline uint8_t line_status(void) {
  uint8_t status;
  while ((status = uart[UART_LSR]) == 0xff) uart_config(PciWrite, PCI_COMMAND, COMMAND_IO_SPACE);
  return status;
}

static inline void doorbell_ring(uint8_t byte) {
  /* The host reads the mailbox as soon as it hears the bell. */
  __asm__ volatile("dsb sy" : : : "memory");
  while (!(line_status() & LSR_THR_EMPTY)) {}
  uart[UART_DATA] = byte;
}

static inline uint8_t doorbell_read(void) {
  while (!(line_status() & LSR_DATA_READY)) {}
  return uart[UART_DATA];
}

static inline void doorbell_drain(void) {
  while (line_status() & LSR_DATA_READY) (void)uart[UART_DATA];
}

/* Gives whether they were on. */
static inline int interrupts_off(void) {
  word flags = READ_REGISTER(daif);
  __asm__ volatile("msr daifset, #2" : : : "memory");
  return !(flags & DAIF_IRQ_MASKED);
}

static inline void interrupts_set(int on) {
  if (on) __asm__ volatile("msr daifclr, #2; isb" : : : "memory");
}

#ifndef CHAINED_IMAGE

/* Protocols of the platform, each with the positions of the members that are used here. */
/* EmbeddedPkg's hardware interrupts, 2890b3ea-053d-1643-ad0c-d64808da3ff1. */
static const word hardware_interrupt[2] = {0x1643053d2890b3ea, 0xf13fda0848d60cad};
enum { EnableInterruptSource = 1, DisableInterruptSource = 2, EndOfInterrupt = 4 };
/* PI 1.8 vol. 2, 12.3, 26baccb1-6f42-11d4-bce7-0080c73c8881. */
static const word cpu_arch[2] = {0x11d46f4226baccb1, 0x81883cc78000e7bc};
enum { SetMemoryAttributes = 7, EFI_MEMORY_WB = 0x8, EFI_MEMORY_XP = 0x4000 };
/* PI 1.8 vol. 2, 12.10, 26baccb3-6f42-11d4-bce7-0080c73c8881. */
static const word timer_arch[2] = {0x11d46f4226baccb3, 0x81883cc78000e7bc};
enum { SetTimerPeriod = 1, GetTimerPeriod = 2 };
/* UEFI 2.10, 12.8, bb25cf6f-f1d4-11d2-9a0c-0090273fc1fd. */
static const word serial_io[2] = {0x11d2f1d4bb25cf6f, 0xfdc13f2790000c9a};
enum { SerialWrite = 5 };

/*
 * ArmVirt runs an option ROM from within the PCI bus driver, when later devices have no handles yet. So the probe first
 * stops at OvmfPkg's event for connected root bridges, 24a2d66f-eedd-4086-9042-f26e4797ee69.
 */
static const word *const enumeration_done_group = (const word[]){0x4086eedd24a2d66f, 0x69ee97476ef24290};

/* Arm ARM, CNTV_CTL_EL0: the virtual timer, which ArmVirt uses. */
enum { TIMER_ENABLED = 1, TIMER_MASKED = 2, TIMER_DUE = 4, TIMER_INTERRUPT = 27 };
enum { PERIODS_PER_SECOND = 10000000 };

/* The host's switches. harness/platform/aarch64-timer.ts declares the same layout. */
static volatile struct { word is_in_use, is_frozen, keeps_rate; } timer_switches;

static function *interrupts, *timer;
static function end_of_interrupt, serial_write;
static int has_left_boot_services;
/* Whether tick() is waiting for its interrupt. */
static volatile int is_stepping;
/* The counts from one timer interrupt to the next. */
static word interval;

static inline word cycles(void) { return READ_REGISTER(cntvct_el0); }

/* A host that is not busy sends its next request within this many, and saves waking the guest. */
#define SPIN_CYCLES (READ_REGISTER(cntfrq_el0) / 1500)

/* Called with interrupts off, and returns so. WFI ends at an interrupt that is masked too, so none needs a handler. */
static inline void halt(int timers_run) {
  /* The interrupt controller is off by then. */
  if (has_left_boot_services) return;
  word control = READ_REGISTER(cntv_ctl_el0);
  if (!timers_run) WRITE_REGISTER(cntv_ctl_el0, control | TIMER_MASKED);
  interrupts[EnableInterruptSource]((word)interrupts, (word)UART_INTERRUPT);
  __asm__ volatile("dsb sy; wfi" : : : "memory");
  interrupts[DisableInterruptSource]((word)interrupts, (word)UART_INTERRUPT);
  if (!timers_run) WRITE_REGISTER(cntv_ctl_el0, control);
  interrupts_set(timers_run);
  interrupts_off();
}

/* Each thunk passes its own address. The register arguments go just below those on the stack, to form one array. */
__asm__(
    ".text\n"
    ".balign 8\n"
    "thunks: .rept 2048; adr x16, .; b from_thunk; .endr\n"
    "from_thunk:\n"
    "  stp x29, x30, [sp, #-80]!; mov x29, sp\n"
    "  stp x0, x1, [sp, #16]; stp x2, x3, [sp, #32]; stp x4, x5, [sp, #48]; stp x6, x7, [sp, #64]\n"
    "  mov x0, x16; add x1, sp, #16; bl on_thunk\n"
    "  ldp x29, x30, [sp], #80; ret\n");
extern __attribute__((visibility("hidden"))) const uint8_t thunks[];

/*
 * ArmPkg's timer driver calls this first in its handler. It then counts a tick if the timer is due, and sets the next
 * one a period after this one. It would also count the periods that it has missed, so that a QEMU which had to wait
 * for the host would cause time-outs. SetTimerPeriod() makes it forget those.
 */
static word on_end_of_interrupt(word self, word source) {
  word status = end_of_interrupt(self, source);
  if (source != TIMER_INTERRUPT || !(READ_REGISTER(cntv_ctl_el0) & TIMER_DUE)) return status;
  word period, due = READ_REGISTER(cntv_cval_el0), now = cycles();
  timer[GetTimerPeriod]((word)timer, &period);
  timer[SetTimerPeriod]((word)timer, period);
  /* The timer is now not due, so the handler counts nothing. */
  if (timer_switches.is_frozen && !is_stepping) return status;
  is_stepping = 0;
  word counts = period * READ_REGISTER(cntfrq_el0) / PERIODS_PER_SECOND;
  if (!timer_switches.keeps_rate || interval > counts) interval = counts;
  if (now - due > interval / 2) due = now;
  WRITE_REGISTER(cntv_cval_el0, due + interval - counts);
  return status;
}

static void tick(word count) {
  int were_on = interrupts_off();
  while (count-- > 0 && READ_REGISTER(cntv_ctl_el0) & TIMER_ENABLED) {
    is_stepping = 1;
    WRITE_REGISTER(cntv_cval_el0, cycles());
    while (is_stepping) interrupts_set(1);
    interrupts_off();
  }
  interrupts_set(were_on);
}

/* A DEBUG build logs to the console's UART. harness/platform/shared-uart.ts tells the two apart by these bytes. */
enum { CONSOLE_BYTE_FOLLOWS = 0x10, ALL_IS_CONSOLE = 0x17 };
static function *serial;

static word on_serial_write(word self, word *size, const uint8_t *bytes) {
  for (word done = 0; done < *size; done++) {
    uint8_t marked[] = {CONSOLE_BYTE_FOLLOWS, bytes[done]};
    word length = sizeof marked;
    int were_on = interrupts_off();
    word status = serial_write(self, &length, marked);
    interrupts_set(were_on);
    if (status != EFI_SUCCESS) return *size = done, status;
  }
  return EFI_SUCCESS;
}

/* An operating system writes to the UART itself. */
static void on_exit_boot_services(void) {
  has_left_boot_services = 1;
  if (!serial) return;
  uint8_t mark = ALL_IS_CONSOLE;
  word length = sizeof mark;
  serial[SerialWrite] = serial_write;
  serial_write((word)serial, &length, &mark);
}

/* Makes the mailbox reachable and lets the doorbell wake the processor. Gives the address of the timer's switches. */
static inline word board_attach(word mailbox_address) {
  /* The firmware maps only the memory that it knows of. */
  function *cpu = locate_protocol(cpu_arch);
  cpu[SetMemoryAttributes]((word)cpu, mailbox_address, (word)MAILBOX_SIZE, (word)(EFI_MEMORY_WB | EFI_MEMORY_XP));
  uart[UART_IER] = IER_RECEIVE;

  interrupts = locate_protocol(hardware_interrupt);
  timer = locate_protocol(timer_arch);
  timer_switches.is_in_use = READ_REGISTER(cntv_ctl_el0) & TIMER_ENABLED;
  word period;
  timer[GetTimerPeriod]((word)timer, &period);
  interval = period * READ_REGISTER(cntfrq_el0) / PERIODS_PER_SECOND;
  end_of_interrupt = interrupts[EndOfInterrupt];
  interrupts[EndOfInterrupt] = (function)(word)on_end_of_interrupt;

  serial = locate_protocol(serial_io);
  if (serial) {
    serial_write = serial[SerialWrite];
    serial[SerialWrite] = (function)(word)on_serial_write;
  }
  word event;
  services[CreateEvent](EVT_SIGNAL_EXIT_BOOT_SERVICES, (word)TPL_CALLBACK, on_exit_boot_services, (word)0, &event);
  return (word)&timer_switches;
}

#endif
