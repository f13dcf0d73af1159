/* Pool and pages: failing them, recording them, and catching writes where there should be none. */

enum { PAGE_SIZE = 4096, GUARD_SIZE = 64, GUARD_BYTE = 0xa5 };
/* What a DEBUG build of edk2 fills freed memory with. As a pointer it leads nowhere. */
enum { FREED_BYTE = 0xaf };

/* Freed pool is held back for a while, so that a second FreePool() cannot be meant for a new owner of the address. */
enum { QUARANTINED = 256, LARGEST_QUARANTINED = 0x10000 };
static struct record quarantine[QUARANTINED];
static word quarantine_next;

static int must_fail(const struct stack *stack) {
  const word tpl = lock();
  int fails = 0;
  for (volatile struct rule *rule = shared->rules; rule < shared->rules + MOST_RULES; rule++) {
    if (!comes_from(&rule->module, stack)) continue;
    const word number = ++rule->seen;
    if (fails || number < rule->first || number > rule->last) continue;
    if (rule->failed++ == 0) rule->stack = *stack;
    fails = 1;
  }
  unlock(tpl);
  return fails;
}

static void fill(word address, word size, word byte) { original[SetMem](address, size, byte); }

/* Reports it if the bytes have changed, and fills them again so that it does so once. */
static int is_intact(word address, word size, uint8_t byte, enum misuse_kind kind, const struct record *record) {
  for (word index = 0; index < size; index++) {
    if (((uint8_t *)address)[index] == byte) continue;
    report(kind, record, 0);
    fill(address, size, byte);
    return 0;
  }
  return 1;
}

static int has_intact_guard(const struct record *record) {
  return is_intact(record->key + record->size, GUARD_SIZE, GUARD_BYTE, OVERRUN, record);
}

static int is_untouched_since_free(const struct record *record) {
  return is_intact(record->key, record->size, FREED_BYTE, WRITTEN_AFTER_FREE, record);
}

/* Looks at all pool that is held or quarantined. A FreePool() looks only at its own. */
static void check_guards(void) {
  const word tpl = lock();
  for (word index = 0; index < shared->record_count; index++) {
    if (ledger[index].kind == POOL && ledger[index].detail) has_intact_guard(&ledger[index]);
  }
  for (word index = 0; index < QUARANTINED; index++) is_untouched_since_free(&quarantine[index]);
  unlock(tpl);
}

static word allocate_pool(word type, word size, word *buffer) {
  CALLERS(stack);
  if (must_fail(&stack)) return EFI_OUT_OF_RESOURCES;
  const int has_guard = is_checked(&stack) && size + GUARD_SIZE > size;
  const word status = original[AllocatePool](type, size + (has_guard ? GUARD_SIZE : 0), buffer);
  if (is_error(status)) return status;
  if (has_guard) {
    fill(*buffer + size, GUARD_SIZE, GUARD_BYTE);
    may_be_handed_out(*buffer, __builtin_frame_address(0));
  } else {
    look_for_handed_out(__builtin_frame_address(0));
  }
  if (has_guard || is_recorded(&stack))
    add((struct record){.kind = POOL, .key = *buffer, .size = size, .detail = has_guard, .stack = stack});
  return status;
}

/* Gives the address that leaves the quarantine to make room, if any. */
static word put_in_quarantine(const struct record *record) {
  fill(record->key, record->size, FREED_BYTE);
  const word tpl = lock();
  struct record *slot = &quarantine[quarantine_next++ % QUARANTINED];
  const word oldest = slot->key;
  is_untouched_since_free(slot);
  *slot = *record;
  unlock(tpl);
  return oldest;
}

static word free_pool(word buffer) {
  CALLERS(stack);
  struct record record = {.kind = POOL, .key = buffer};
  if (!take(&record)) {
    for (word index = 0; buffer && shared->is_strict && index < QUARANTINED; index++) {
      if (quarantine[index].key != buffer) continue;
      report(FREED_TWICE, &quarantine[index], &stack);
      return EFI_SUCCESS;
    }
    return judge_release(original[FreePool](buffer), &record, &stack);
  }
  /* The write may have gone on into the firmware's own bookkeeping, at which FreePool() would stop. */
  if (record.detail && !has_intact_guard(&record)) return EFI_SUCCESS;
  if (record.detail && record.size <= LARGEST_QUARANTINED) buffer = put_in_quarantine(&record);
  return buffer ? original[FreePool](buffer) : EFI_SUCCESS;
}

static word allocate_pages(word how, word type, word pages, word *memory) {
  CALLERS(stack);
  if (must_fail(&stack)) return EFI_OUT_OF_RESOURCES;
  const word status = original[AllocatePages](how, type, pages, memory);
  if (!is_error(status) && is_recorded(&stack))
    add((struct record){.kind = PAGES, .key = *memory, .size = pages * PAGE_SIZE, .stack = stack});
  return status;
}

static word free_pages(word memory, word pages) {
  CALLERS(stack);
  struct record record = {.kind = PAGES, .key = memory};
  if (!take(&record)) return judge_release(original[FreePages](memory, pages), &record, &stack);
  const word status = original[FreePages](memory, pages);
  /* Pages may be freed in part, as is done to align them. */
  const word end = record.key + record.size, freed_end = is_error(status) ? memory : memory + pages * PAGE_SIZE;
  record.size = memory - record.key;
  if (record.size > 0) add(record);
  record.key = freed_end;
  record.size = end - freed_end;
  if (freed_end < end) add(record);
  return status;
}

/* The DXE core allocates these lists for its caller, and not through its table. */
static word record_list(word status, const word *list, const word *count, word item_size, const struct stack *stack) {
  if (!is_error(status) && *list && is_recorded(stack))
    add((struct record){.kind = POOL, .key = *list, .size = *count * item_size, .stack = *stack});
  return status;
}

static word locate_handle_buffer(word how, word guid, word key, word *count, word *list) {
  CALLERS(stack);
  return record_list(original[LocateHandleBuffer](how, guid, key, count, list), list, count, sizeof(word), &stack);
}

static word protocols_per_handle(word handle, word *list, word *count) {
  CALLERS(stack);
  return record_list(original[ProtocolsPerHandle](handle, list, count), list, count, sizeof(word), &stack);
}

static word open_protocol_information(word handle, word guid, word *list, word *count) {
  CALLERS(stack);
  return record_list(original[OpenProtocolInformation](handle, guid, list, count), list, count, 3 * sizeof(word), &stack);
}
