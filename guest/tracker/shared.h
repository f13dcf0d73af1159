/* What the tracker shares with the host. harness/allocations/layout.ts declares the same. */
#include <stdint.h>

typedef uint64_t word;

enum { FRAMES = 14, MOST_RECORDS = 16384, MOST_HELPERS = 8, MOST_RULES = 8, MOST_MISUSES = 16 };

/* Of addresses. `end` is the first one after it. */
struct range { word start, end; };

/* Return addresses, the innermost first, and then zeros. */
struct stack { word frames[FRAMES]; };

/* A HANDLE is a protocol whose installation made the handle. An OPENING is one BY_DRIVER. */
enum kind { POOL = 1, PAGES, EVENT, MAPPING, HANDLE, PROTOCOL, OPENING };

/* Something that has been acquired and not yet released. */
struct record {
  word kind;
  /* Counts up, so it tells which image was at the addresses of `stack` at the time. */
  word serial;
  /* The address, the event, the mapping or the handle. */
  word key;
  word size;
  /* POOL: whether it has a guard. EVENT: its notification function. MAPPING: the real one. OPENING: the agent. */
  word detail;
  /* Of an OPENING. */
  word controller;
  /* Of POOL that the checked module has given to its caller. */
  word is_handed_out;
  word guid[2];
  struct stack stack;
};

/* Fails the allocations of `module` from the `first` to the `last`, which count from 1. */
struct rule {
  struct range module;
  word first, last;
  word seen, failed;
  /* Of the first that it failed. */
  struct stack stack;
};

enum misuse_kind { FREED_TWICE = 1, OVERRUN, WRITTEN_AFTER_FREE, NOT_ITS_TO_RELEASE, TIMER_FIRED, TPL_CHANGED };

struct misuse {
  word kind;
  /* What was misused. For TPL_CHANGED, `key` is the TPL before and `size` that after. */
  struct record record;
  /* Where it came to light, if that was in a call. */
  struct stack stack;
};

struct shared {
  /* Written by the tracker. */
  word ledger, record_count, serial, has_overflowed, misuse_count;
  word call_keeping_tpl, check_tpl, check_guards;

  /* Written by the host. `on_image` gets each new Loaded Image protocol, before the image's entry point runs. */
  word on_image;
  /* The code whose acquisitions go into the ledger. */
  struct range recorded;
  /* Whether that code's pool gets guards, and its misuses are reported. */
  word is_strict;
  /* While this is set, it is a misuse that one of its timers fires. */
  word is_stopped;
  /* Modules that allocate on behalf of their callers. */
  struct range helpers[MOST_HELPERS];

  struct rule rules[MOST_RULES];
  struct misuse misuses[MOST_MISUSES];
};
