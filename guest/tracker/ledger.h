/* The records of all that is held, and whose call an acquisition is. */

static volatile struct shared *shared;
/* In no order: the last record takes the place of one that is removed. */
static struct record ledger[MOST_RECORDS];

/* Timer events allocate too, so the ledger is touched only between these two. */
static word lock(void) { return original[RaiseTPL](TPL_HIGH_LEVEL); }
static void unlock(word tpl) { original[RestoreTPL](tpl); }

/* A frame starts with the caller's frame pointer and the return address. Gives null where the chain ends. */
static const word *next_frame(const word *frame) {
  enum { LARGEST_FRAME = 0x10000 };
  const word next = frame[0];
  return next > (word)frame && next - (word)frame < LARGEST_FRAME && next % sizeof(word) == 0 ? (word *)next : 0;
}

/* Where code keeps no frames the first return address is still right, and that decides whose call it is. */
static void walk(struct stack *stack, const word *frame) {
  for (int index = 0; index < FRAMES; index++) {
    stack->frames[index] = frame ? frame[1] : 0;
    if (frame) frame = next_frame(frame);
  }
}

/* Declares the stack of the function that it stands in. */
#define CALLERS(name) \
  struct stack name;  \
  walk(&name, __builtin_frame_address(0))

static int is_in(const volatile struct range *range, word address) {
  return range->start <= address && address < range->end;
}

/* Whether the call comes from this module, directly or through helpers. */
static int comes_from(const volatile struct range *module, const struct stack *stack) {
  for (int index = 0; index < FRAMES && module->end; index++) {
    const word address = stack->frames[index];
    if (is_in(module, address)) return 1;
    int is_helper = 0;
    for (int helper = 0; helper < MOST_HELPERS; helper++) is_helper |= is_in(&shared->helpers[helper], address);
    if (!is_helper) break;
  }
  return 0;
}

static int is_recorded(const struct stack *stack) {
  if (!comes_from(&shared->recorded, stack)) return 0;
  /* The spare records are for calls that are under way. */
  if (shared->record_count + 64 > MOST_RECORDS) shared->has_overflowed = 1;
  return !shared->has_overflowed;
}

static int is_checked(const struct stack *stack) { return shared->is_strict && is_recorded(stack); }

static void add(struct record record) {
  const word tpl = lock();
  record.serial = ++shared->serial;
  if (shared->record_count < MOST_RECORDS) ledger[shared->record_count++] = record;
  unlock(tpl);
}

static int is_same(const struct record *record, const struct record *wanted) {
  if ((record->kind == HANDLE ? PROTOCOL : record->kind) != wanted->kind) return 0;
  if (wanted->kind == PAGES) return wanted->key - record->key < record->size;
  if (record->key != wanted->key || record->guid[0] != wanted->guid[0] || record->guid[1] != wanted->guid[1]) return 0;
  return wanted->kind != OPENING || (record->detail == wanted->detail && record->controller == wanted->controller);
}

/* Fills in the rest of `wanted`, and gives whether the ledger has it. What is released is mostly recent. */
static int find(struct record *wanted, int removes) {
  const word tpl = lock();
  word index = shared->record_count;
  while (index > 0 && !is_same(&ledger[index - 1], wanted)) index--;
  if (index > 0) *wanted = ledger[index - 1];
  if (index > 0 && removes) ledger[index - 1] = ledger[--shared->record_count];
  unlock(tpl);
  return index > 0;
}

static int take(struct record *wanted) { return find(wanted, 1); }

static void report(enum misuse_kind kind, const struct record *record, const struct stack *stack) {
  static const struct stack nowhere;
  const word tpl = lock(), count = shared->misuse_count;
  if (count < MOST_MISUSES) {
    shared->misuses[count] = (struct misuse){kind, *record, *(stack ? stack : &nowhere)};
    shared->misuse_count = count + 1;
  }
  unlock(tpl);
}

/* For the release of something that is not in the ledger. It may be older than the tracker, so the firmware judges. */
static word judge_release(word status, const struct record *record, const struct stack *stack) {
  if (is_error(status) && record->key && is_checked(stack)) report(NOT_ITS_TO_RELEASE, record, stack);
  return status;
}
