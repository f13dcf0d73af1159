/* Events, timers and the TPL. */

/* Stands in for the function of a timer, which after Stop() would find its context freed. */
static void on_timer(word event, word context) {
  struct record record = {.kind = EVENT, .key = event};
  if (!find(&record, 0)) return;
  if (!shared->is_stopped) {
    ((function)record.detail)(event, context);
    return;
  }
  original[SetTimer](event, (word)TimerCancel, (word)0);
  report(TIMER_FIRED, &record, 0);
}

static word create(int service, const word arguments[6], const word *event, const struct stack *stack) {
  const word timer = EVT_TIMER | EVT_NOTIFY_SIGNAL, notify = arguments[2];
  const int is_watched = (uint32_t)arguments[0] == timer && notify && is_checked(stack);
  const word status = original[service](arguments[0], arguments[1], is_watched ? (word)on_timer : notify,
                                        arguments[3], arguments[4], arguments[5]);
  if (!is_error(status) && (is_watched || is_recorded(stack)))
    add((struct record){.kind = EVENT, .key = *event, .detail = notify, .stack = *stack});
  return status;
}

static word create_event(word type, word tpl, word notify, word context, word *event) {
  CALLERS(stack);
  return create(CreateEvent, (word[6]){type, tpl, notify, context, (word)event}, event, &stack);
}

static word create_event_ex(word type, word tpl, word notify, word context, word group, word *event) {
  CALLERS(stack);
  return create(CreateEventEx, (word[6]){type, tpl, notify, context, group, (word)event}, event, &stack);
}

static word close_event(word event) {
  CALLERS(stack);
  struct record record = {.kind = EVENT, .key = event};
  return take(&record) ? original[CloseEvent](event) : judge_release(original[CloseEvent](event), &record, &stack);
}

/* By TPL: the latest call that raised it from there and has not been undone. */
static struct stack raised_from[TPL_HIGH_LEVEL];

static word raise_tpl(word tpl) {
  const word before = original[RaiseTPL](tpl);
  if (before < tpl && before < TPL_HIGH_LEVEL && shared->is_strict &&
      is_in(&shared->recorded, (word)__builtin_return_address(0)))
    walk(&raised_from[before], __builtin_frame_address(0));
  return before;
}

static void restore_tpl(word tpl) {
  if (tpl < TPL_HIGH_LEVEL) raised_from[tpl].frames[0] = 0;
  original[RestoreTPL](tpl);
}

/* Reports it if the TPL is another, and sets it right. */
static void check_tpl(word expected) {
  const word actual = lock();
  if (actual != expected) report(TPL_CHANGED, &(struct record){.key = expected, .size = actual}, &raised_from[expected]);
  unlock(expected);
}

static word call_keeping_tpl(function target, word first, word second, word third) {
  const word before = lock();
  unlock(before);
  const word status = target(first, second, third);
  check_tpl(before);
  return status;
}
