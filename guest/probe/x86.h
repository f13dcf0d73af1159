/* All of the probe that is specific to x86: the doorbell, sleeping, callback thunks and the timer tick. */

/* A 16550 of the probe's own. Firmware drives only COM1 and COM2. */
enum { UART = 0x3e8, UART_IER = UART + 1, UART_MCR = UART + 4, UART_LSR = UART + 5, UART_IRQ = 5 };
enum { LSR_DATA_READY = 0x01, LSR_THR_EMPTY = 0x20, IER_RECEIVE = 0x01, MCR_OUT2 = 0x08 };

/* In the highest priority class, so that the task priority can hold back the timer and still let it in. */
enum { WAKE_VECTOR = 0xf5, ALL_BUT_WAKE = 14 };
enum { RFLAGS_IF = 0x200 };

/* A host that is not busy sends its next request within this many cycles, and saves waking the guest. */
enum { SPIN_CYCLES = 1500000 };

static inline uint8_t port_read(uint16_t port) {
  uint8_t value;
  __asm__ volatile("inb %1, %0" : "=a"(value) : "d"(port));
  return value;
}

static inline void port_write(uint16_t port, uint8_t value) {
  __asm__ volatile("outb %0, %1" : : "a"(value), "d"(port) : "memory");
}

/* Gives whether there is one. */
static inline int doorbell_open(void) { return port_read(UART_LSR) != 0xff; }

static inline void doorbell_ring(uint8_t byte) {
  while (!(port_read(UART_LSR) & LSR_THR_EMPTY)) {}
  port_write(UART, byte);
}

static inline uint8_t doorbell_read(void) {
  while (!(port_read(UART_LSR) & LSR_DATA_READY)) {}
  return port_read(UART);
}

static inline void doorbell_drain(void) {
  while (port_read(UART_LSR) & LSR_DATA_READY) port_read(UART);
}

/* Gives whether they were on. */
static inline int interrupts_off(void) {
  word flags;
  __asm__ volatile("pushfq; pop %0; cli" : "=r"(flags) : : "memory");
  return (flags & RFLAGS_IF) != 0;
}

static inline void interrupts_set(int on) {
  if (on) __asm__ volatile("sti" : : : "memory");
}

static inline word cycles(void) { return __builtin_ia32_rdtsc(); }

/* Called with interrupts off, and returns so. STI takes effect only after HLT, so no wake-up is lost. */
static inline void halt(int timers_run) {
  word priority;
  __asm__ volatile("mov %%cr8, %0" : "=r"(priority));
  if (!timers_run) __asm__ volatile("mov %0, %%cr8" : : "r"((word)ALL_BUT_WAKE));
  __asm__ volatile("sti; hlt; cli" : : : "memory");
  if (!timers_run) __asm__ volatile("mov %0, %%cr8" : : "r"(priority));
}

#ifndef CHAINED_IMAGE

/* OVMF runs an option ROM when PCI enumeration is over, so there is no event to wait for. */
static const word *const enumeration_done_group = 0;

/*
 * wake only acknowledges its interrupt. Each thunk is a call, whose return address says which
 * it is; the register arguments go to their home space, so that all arguments form one array.
 */
__asm__(
    ".text\n"
    "wake: push %rax; mov $0xfee000b0, %eax; movl $0, (%rax); pop %rax; iretq\n"
    "thunks: .rept 2048; call from_thunk; int3; int3; int3; .endr\n"
    "from_thunk: pop %rax\n"
    "  mov %rcx, 8(%rsp); mov %rdx, 16(%rsp); mov %r8, 24(%rsp); mov %r9, 32(%rsp)\n"
    "  mov %rax, %rcx; lea 8(%rsp), %rdx; jmp on_thunk\n");
extern __attribute__((visibility("hidden"))) const uint8_t wake[], thunks[];

/*
 * Routes the doorbell's interrupt to `wake` (SDM vol. 3, 6.14.1; the 82093AA data sheet, 3.2.4). Gives the address of
 * the timer's switches, which are the local APIC's registers.
 */
static inline word board_attach(word mailbox_address __attribute__((unused))) {
  struct __attribute__((packed)) { uint16_t limit; word *gates; } table;
  word code_segment, handler = (word)wake;
  __asm__ volatile("sidt %0; mov %%cs, %1" : "=m"(table), "=r"(code_segment));
  const word present_interrupt_gate = 0x8e;
  table.gates[WAKE_VECTOR * 2] =
      (handler & 0xffff) | code_segment << 16 | present_interrupt_gate << 40 | (handler >> 16 & 0xffff) << 48;
  table.gates[WAKE_VECTOR * 2 + 1] = handler >> 32;

  volatile uint32_t *select = (uint32_t *)0xfec00000, *window = (uint32_t *)0xfec00010;
  *select = 0x10 + UART_IRQ * 2;
  *window = WAKE_VECTOR;
  port_write(UART_MCR, MCR_OUT2);
  port_write(UART_IER, IER_RECEIVE);
  return 0xfee00000;
}

/* The firmware's handler cannot tell this from its timer, which is on vector 32. */
static void tick(word count) {
  while (count-- > 0) __asm__ volatile("int $32" : : : "memory");
}

#endif
