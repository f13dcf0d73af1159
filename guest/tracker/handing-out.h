/*
 * Notices pool that a protocol's function gives to its caller, as BuildDevicePath() does. If that is never freed, the
 * leak is the caller's. The sign is that its address appears among the caller's local variables soon after.
 */

enum { CANDIDATES = 8, LOOKS = 8 };

static struct candidate {
  word address;
  /* The frame of the module's outermost function, which has returned by the time of a look, and that of its caller. */
  const word *own_frame, *callers_frame;
  word looks_left;
} candidates[CANDIDATES];
static word candidate_count;

static void may_be_handed_out(word address, const word *frame) {
  while (frame && is_in(&shared->recorded, frame[1])) frame = next_frame(frame);
  if (frame) candidates[candidate_count++ % CANDIDATES] = (struct candidate){address, frame, next_frame(frame), LOOKS};
}

static int is_on_stack(const word *wanted, const word *frame) {
  while (frame && frame < wanted) frame = next_frame(frame);
  return frame && frame == wanted;
}

/* For each call of another module's. `frame` is that of the stand-in that it has called. */
static void look_for_handed_out(const word *frame) {
  for (struct candidate *each = candidates; each < candidates + CANDIDATES; each++) {
    if (each->looks_left == 0) continue;
    each->looks_left--;
    if (!is_on_stack(each->callers_frame, frame)) continue;
    /* Past the return address, and the room in which a function may keep its own arguments. */
    const word *local = each->own_frame + 6;
    while (local < each->callers_frame && *local != each->address) local++;
    struct record record = {.kind = POOL, .key = each->address};
    if (local >= each->callers_frame || !take(&record)) continue;
    record.is_handed_out = 1;
    add(record);
    each->looks_left = 0;
  }
}
