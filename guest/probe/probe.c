/*
 * The probe: it copies memory, calls a function, and calls back, as the host tells it.
 * Built plain it is a driver for an option ROM. With CHAINED_IMAGE it is an application that hands
 * control to that driver.
 */
#include "mailbox.h"
#include "boot-services.h"
/* x86.h or aarch64.h, as the build says. */
#include PROCESSOR_HEADER

typedef word (*entrance)(word reason, const word *arguments);

/* The host answers with the mailbox's address. */
static volatile struct mailbox *find_mailbox(void) {
  word address = 0;
  int were_on = interrupts_off();
  doorbell_drain();
  doorbell_ring(HELLO);
  /* A late wake-up byte is zero, and the answer starts with HELLO. */
  while (doorbell_read() != HELLO) {}
  for (int shift = 0; shift < 64; shift += 8) address |= (word)doorbell_read() << shift;
  interrupts_set(were_on);
  return (struct mailbox *)address;
}

#ifdef CHAINED_IMAGE

word efi_main(word image_handle, word system_table) {
  const word arguments[ARGUMENTS] = {image_handle, system_table};
  services = ((function **)system_table)[BootServices];
  return doorbell_open() ? ((entrance)find_mailbox()->enter)(CHAINED, arguments) : EFI_UNSUPPORTED;
}

#else

/* 7ce88fb3-4bd7-4679-87a8-a8d8dee50d2b */
static const word ready_to_boot_group[2] = {0x46794bd77ce88fb3, 0x2b0de5ded8a8a887};
/* 9da34ae0-eaf9-4bbf-8ec3-fd60226c44be */
static const word reset_notification[2] = {0x4bbfeaf99da34ae0, 0xbe446c2260fdc38e};
/* 3bc1b285-8a15-4a82-aabf-4d7d13fb3265 */
static const word bus_specific_driver_override[2] = {0x4a828a153bc1b285, 0x6532fb137d4dbfaa};

static volatile struct mailbox *mailbox;
/* Room for the arguments of a call, in ordinary memory, which devices can reach. */
static uint8_t scratch[DEEPEST][DATA_SIZE] __attribute__((aligned(4096)));

#define COPY_BY(type)                                                  \
  for (; size >= sizeof(type) && (to | from) % sizeof(type) == 0;      \
       size -= sizeof(type), to += sizeof(type), from += sizeof(type)) \
  *(volatile type *)to = *(volatile type *)from

/* An aligned copy of 2, 4 or 8 bytes is one access, as device registers need. */
static void copy(word to, word from, word size) {
  COPY_BY(uint64_t);
  COPY_BY(uint32_t);
  COPY_BY(uint16_t);
  COPY_BY(uint8_t);
}

#include "given-drivers.h"

/* Unless the host says otherwise the firmware's timers wait too, so a slow host causes no time-out. */
static word await_command(volatile struct slot *slot) {
  int were_on = interrupts_off();
  int timers_run = were_on && slot->timers_run;
  interrupts_set(timers_run);
  for (word start = cycles(); slot->command == NONE && cycles() - start < SPIN_CYCLES;) {}
  interrupts_off();
  while (slot->command == NONE) {
    mailbox->sleeping = 1;
    __sync_synchronize();
    doorbell_drain();
    if (slot->command == NONE) halt(timers_run);
    mailbox->sleeping = 0;
  }
  word command = slot->command;
  /* The rest of the request must not be read before its command. */
  __sync_synchronize();
  slot->command = NONE;
  interrupts_set(were_on);
  return command;
}

static void ring(uint8_t bell) {
  int were_on = interrupts_off();
  doorbell_ring(bell);
  interrupts_set(were_on);
}

/* Serves the host until it says to leave. */
static word enter(word reason, const word *arguments) {
  int were_on = interrupts_off();
  word depth = mailbox->depth;
  if (depth == DEEPEST) {
    for (doorbell_ring(TOO_DEEP);;) halt(0);
  }
  mailbox->depth = depth + 1;
  volatile struct slot *slot = &mailbox->slots[depth];
  volatile word *a = slot->arguments;
  slot->command = NONE;
  slot->timers_run = 0;
  slot->reason = reason;
  if (arguments) copy((word)a, (word)arguments, sizeof slot->arguments);
  doorbell_ring(ENTERED | depth);
  interrupts_set(were_on);

  for (word command; (command = await_command(slot)) != LEAVE;) {
    copy(slot->in.address, (word)slot->data, slot->in.size);
    function target = command == CALL_INDIRECT ? *(function *)slot->function : (function)slot->function;
    if (target) {
      slot->result = target(a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], a[8], a[9], a[10], a[11], a[12],
                            a[13], a[14], a[15]);
    }
    copy((word)slot->data, slot->out.address, slot->out.size);
    ring(DONE | depth);
  }
  word result = slot->result;
  mailbox->depth = depth;
  return result;
}

__attribute__((used)) word on_thunk(const uint8_t *in_thunk, const word *arguments) {
  return enter(FIRST_THUNK + (in_thunk - thunks) / THUNK_SIZE, arguments);
}

/* The host finds the first stop at TPL_APPLICATION, as it does where the entry point makes that stop. */
static void on_enumeration_done(void) {
  services[RestoreTPL](TPL_APPLICATION);
  enter(EARLY, 0);
  services[RaiseTPL](TPL_CALLBACK);
}

static void on_ready_to_boot(void) { enter(READY_TO_BOOT, 0); }

/* UEFI 2.10, 8.5.1.2. By the status the host tells the watchdog from a reset that was asked for. */
static void on_reset(word type __attribute__((unused)), word status) {
  mailbox->reset_status = status;
  mailbox->reset_was_called = 1;
}

/* Lets the host make calls while something else, such as the shell, has control. */
static void on_timer(void) {
  if (mailbox->attention) enter(VISIT, 0);
}

/*
 * ConnectController() asks this. Nothing leads to its handle, so only a connect-all comes here, and once our own
 * StartImage(), which connects each new handle. Whether it connects a modified one differs between versions.
 */
static word get_driver(void) {
  static int has_started;
  mailbox->connections += has_started;
  has_started = 1;
  return EFI_NOT_FOUND;
}
static void *const driver_override = get_driver;

word efi_main(word image_handle, word system_table) {
  services = ((function **)system_table)[BootServices];
  if (!doorbell_open()) return EFI_UNSUPPORTED;
  mailbox = find_mailbox();
  word timer_switches = board_attach((word)mailbox);
  mailbox->depth = mailbox->sleeping = mailbox->connections = 0;
  mailbox->enter = (word)enter;
  mailbox->image_handle = image_handle;
  mailbox->system_table = system_table;
  mailbox->thunks = (word)thunks;
  mailbox->tick = (word)tick;
  mailbox->timer_switches = timer_switches;
  mailbox->scratch = (word)scratch;
  mailbox->given_drivers = (word)given_drivers;

  const word every_tick = 0, signal = EVT_NOTIFY_SIGNAL, tpl = TPL_CALLBACK, none = 0;
  word event, new_handle = 0;
  services[CreateEventEx](signal, tpl, on_ready_to_boot, none, ready_to_boot_group, &event);
  services[CreateEvent](EVT_TIMER | signal, tpl, on_timer, none, &event);
  services[SetTimer](event, (word)TimerPeriodic, every_tick);
  services[InstallProtocolInterface]((word)&new_handle, bus_specific_driver_override, none, &driver_override);
  function *register_reset_notify = locate_protocol(reset_notification);
  if (register_reset_notify) (*register_reset_notify)((word)register_reset_notify, on_reset);
  if (enumeration_done_group)
    return services[CreateEventEx](signal, tpl, on_enumeration_done, none, enumeration_done_group, &event);
  return enter(EARLY, 0);
}

#endif
