/*
 * A driver for tests. Its protocol has one function, which commits the fault that it is asked for.
 * Builds with different values of SALT differ in one byte of code. "+ 1" prevents a tail call.
 */
#include "processor.h"

typedef unsigned long long word;
typedef word (*function)(word, ...);
#define APART __attribute__((noipa))

/* UEFI 2.10, 4.3 and 4.4: positions in the system table and in the table of boot services. */
enum { BootServices = 12, CreateEvent = 10, SetTimer, InstallProtocolInterface = 16, Stall = 31 };
enum { NULL_POINTER, NULL_FUNCTION, ENDLESS_LOOP, ENDLESS_STALL, ASSERTION, HALT, IN_TIMER };

struct device { word id, is_ready; void (*notify)(void); };

/* 33333333-3333-3333-4444-444444444444 */
static const word guid[2] = {0x3333333333333333, 0x4444444444444444};
static const function *services;
static volatile struct device present;

static APART word read_id(volatile struct device *device) {
  return device->id + SALT; /* planted: null pointer */
}

static APART word notify(volatile struct device *device) {
  device->notify(); /* planted: null function */
  return 1;
}

static APART word await_ready(volatile struct device *device) {
  while (!device->is_ready) {} /* planted: endless loop */
  return 1;
}

static APART word poll_ready(volatile struct device *device) {
  while (!device->is_ready) services[Stall](100000); /* planted: endless stall */
  return 1;
}

static void print(const char *text) {
  for (; *text; text++) log_character(*text);
}

static APART word DebugAssert(const char *text) {
  print(text);
  while (!present.is_ready) {}
  return 1;
}

static word on_timer(void) { return read_id(0) + 1; }

/* The event runs at TPL_NOTIFY, 50 ms from now. */
static APART void start_timer(void) {
  word event;
  services[CreateEvent](0x80000200, 16ull, on_timer, 0ull, &event);
  services[SetTimer](event, 2ull, 500000ull);
}

static APART word commit(word fault) {
  print("committing\n");
  switch (fault) {
    case NULL_POINTER: return read_id(0) + 1; /* planted: caller of read_id */
    case NULL_FUNCTION: return notify(&present) + 1;
    case ENDLESS_LOOP: return await_ready(&present) + 1; /* planted: caller of await_ready */
    case ENDLESS_STALL: return poll_ready(&present) + 1;
    case ASSERTION: return DebugAssert("ASSERT planted-faults.c(1): FALSE\n") + 1; /* planted: assertion */
    case IN_TIMER: return start_timer(), await_ready(&present) + 2; /* planted: interrupted call */
    default: for (;;) __asm__ volatile(HALT_FOR_GOOD); /* planted: halt */
  }
}

static void *const interface = commit;

word efi_main(word image_handle, function **system_table) {
  services = system_table[BootServices];
#ifdef FAULT_AT_ENTRY
  commit(FAULT_AT_ENTRY);
#endif
  return services[InstallProtocolInterface]((word)&image_handle, guid, 0ull, &interface); /* planted: entry */
}
