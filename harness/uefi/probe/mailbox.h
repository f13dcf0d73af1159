/* The memory that the probe shares with the host. mailbox.ts declares the same layout. */
#include <stdint.h>

typedef uint64_t word;

enum { DEEPEST = 16, ARGUMENTS = 16, DATA_SIZE = 0x10000, THUNKS = 2048 };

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

struct mailbox {
  word depth;
  word sleeping;
  word attention;
  word connections;
  word enter;
  word image_handle, system_table;
  word thunks, tick, scratch;
  struct slot slots[DEEPEST];
};
