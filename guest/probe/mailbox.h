/* The memory that the probe shares with the host. harness/uefi/probe/mailbox.ts declares the same layout. */
#include <stdint.h>

typedef uint64_t word;

enum { DEEPEST = 16, ARGUMENTS = 16, DATA_SIZE = 0x10000, THUNKS = 2048, THUNK_SIZE = 8 };
enum { MOST_DRIVERS = 256, DRIVER_LOG_SIZE = 0xf000, MAILBOX_SIZE = 0x200000 };

/* Why the probe has control. A callback gives FIRST_THUNK plus its number. */
enum reason { EARLY = 1, READY_TO_BOOT, CHAINED, VISIT, FIRST_THUNK = 0x100 };

enum command { NONE, CALL, CALL_INDIRECT, LEAVE };

/* What the doorbell says. ENTERED and DONE carry the depth in their low bits. */
enum bell { ENTERED = 0x40, DONE = 0x80, TOO_DEEP = 0xfe, HELLO = 0xff };

struct span { word address, size; };

/*
 * One level of nesting. Each has its own, so a timer's callback that overtakes a request cannot take
 * that request for its answer.
 */
struct slot {
  word command;
  word reason;
  word timers_run;
  word function;
  word result;
  struct span in, out;
  word arguments[ARGUMENTS];
  uint8_t data[DATA_SIZE];
};

enum driver_event_kind { LOADED = 1, BOUND, STARTED };

/* Something that has happened `count` times to one of the user's drivers. driver-log.ts reads it. */
struct driver_event {
  /* The bytes from this entry to the next. */
  uint32_t room;
  uint32_t count;
  uint16_t path_size;
  uint8_t driver, kind;
  /* For STARTED: the controller's device path, if it has one. */
  uint8_t path[];
};

struct mailbox {
  word depth;
  word sleeping;
  word attention;
  word connections;
  /* Set by ResetSystem(), with the status that it was given. The host clears it. */
  word reset_was_called, reset_status;
  word enter;
  word image_handle, system_table;
  word thunks, tick, timer_switches, scratch;
  word given_drivers;
  /* A reset does not clear the log. */
  word driver_log_used;
  uint8_t driver_log[DRIVER_LOG_SIZE];
  struct slot slots[DEEPEST];
};
